# yaml-language-server: $schema=rules.schema.json
# Flow ALP's price aggregator. No deployment of it is confirmed, so take the address, the storage
# id and the tolerances from your own. This protocol has never been run against a live node.
version: 1

chains:
  flow:
    rpc: ["${FLOW_REST_URL:-https://rest-mainnet.onflow.org/v1}"]
    poll: 15s

oracles:
  flow:
    type: flow
    chain: flow
    address: "${FLOW_AGGREGATOR_ADDRESS:-0x6b00ff876c299c61}"
    contract: PriceOracleAggregatorv1
    # One feed for each token that the router serves.
    feeds:
      FLOW/USD:
        storage_id: "${FLOW_STORAGE_ID:-0}"
        token: A.1654653399040a61.FlowToken.Vault
        heartbeat: 10m    # how often its history is written; leave out if it keeps none
        jump: 10%         # baseTolerance
        drift: 2%         # driftExpansionRate
        jump_window: 10m  # maxPriceHistoryAge
        min_history: 0    # minimumPriceHistory
        divergence: 4%

references:
  # They show a wrong price. The aggregator computes on every read, so it cannot be late.
  FLOW/USD:
    min_sources: 1
    sources:
      - {type: kraken, symbol: FLOWUSD, weight: 2, max_book_spread: 2%}
      - {type: defillama, symbol: "coingecko:flow"}

# Alerts always go to stdout. To be paged, put the two values in .env and uncomment:
# receivers:
#   oncall: {type: pagerduty, routing_key: "${PAGERDUTY_KEY}", min_severity: critical}
#   ops: {type: slack, url: "${SLACK_WEBHOOK}"}
