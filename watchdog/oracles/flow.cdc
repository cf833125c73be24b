import CONTRACT from ADDRESS

access(all) fun main(id: UInt64, token: String): {String: AnyStruct} {
    let aggregator = CONTRACT.createPriceOracleAggregator(storageID: id)

    // Copied first, because price() may append an entry that lasts only for this run.
    let history: [[UFix64]] = []
    for entry in aggregator.priceHistory() {
        history.append([entry.timestamp, entry.price])
    }

    let tokenType = CompositeType(token) ?? panic("unknown token type ".concat(token))
    return {"history": history, "price": aggregator.price(ofToken: tokenType)}
}
