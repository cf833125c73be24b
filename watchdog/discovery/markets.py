"""Lending markets: the prices that each uses, and the contract behind each price."""

from dataclasses import dataclass, field

from ..chains.abi import address, array, call, uint
from ..errors import InputError
from ..oracles.wrappers import NONSENSE
from .block import Block, nonzero_address
from .draft import Settings

MAX_PRICES = 256
MORPHO = "0xbbbbbbbbbb9cc5e90e3b3af64bdaf62c37eeffcb"
_MAX_ADAPTERS = 16
_NOBODY = "0x" + "00" * 20


@dataclass
class Price:
    """A price as the market reads it, with the settings of a `call` feed."""

    name: str
    key: str
    settings: Settings
    source: str | None
    links: dict[str, Settings] = field(default_factory=dict)


@dataclass
class Market:
    name: str
    description: str
    prices: list[Price] = field(default_factory=list)
    # Where its prices are read, if that is one contract.
    address: str | None = None
    links: dict[str, Settings] = field(default_factory=dict)
    unseen: list[str] = field(default_factory=list)

    def limit(self, count: int, what: str, most: int = MAX_PRICES) -> int:
        if count > most:
            self.unseen.append(f"it lists {count} {what}, and only the first {most} were read")
        return min(count, most)


def is_market_id(target: str) -> bool:
    """Is it nearer in length to a Morpho market's 64 digits than to an address's 40?"""
    return len(target.strip().removeprefix("0x")) >= 52


async def find_market(block: Block, target: str) -> Market | None:
    for recognise in (_aave, _compound, _morpho_vault):
        if market := await recognise(block, target):
            return market
    return None


def link(target: str | None, function: str, **more: object) -> Settings:
    return {"address": target, "function": function, **more}


async def _aave(block: Block, pool: str) -> Market | None:
    reserves = array(await block.one(pool, "getReservesList()"))
    provider = await block.contract(pool, "ADDRESSES_PROVIDER()")
    if reserves is None or not provider:
        return None
    if not (oracle := await block.contract(provider, "getPriceOracle()")):
        raise InputError(f"{pool} is an Aave v3 pool, but its provider names no price oracle")
    market = Market("aave", "an Aave v3 pool", address=oracle)
    tokens = [token for word in reserves if (token := nonzero_address(word))]
    market.links["price oracle"] = link(provider, "getPriceOracle()", expect=oracle)
    if market.limit(len(tokens), "reserves") == len(tokens):
        market.links["list of reserves"] = link(pool, "getReservesList()", members=tokens)
    if fallback := address(await block.one(oracle, "getFallbackOracle()")):
        market.links["fallback oracle"] = link(None, "getFallbackOracle()", expect=fallback)
    tokens = tokens[:MAX_PRICES]
    decimals = len(str(await block.number(oracle, "BASE_CURRENCY_UNIT()") or 10**8)) - 1
    quote = "/USD" if await block.number(oracle, "BASE_CURRENCY()") == 0 else ""
    getter = "getSourceOfAsset(address)"
    sources = await block.ask(call(oracle, getter, int(token, 16)) for token in tokens)
    for token, symbol, answer in zip(tokens, await block.symbols(tokens), sources, strict=True):
        settings = {"function": "getAssetPrice(address)", "args": [token], "decimals": decimals}
        links = {"source": link(None, getter, args=[token], expect=address(answer) or _NOBODY)}
        market.prices.append(Price(symbol + quote, token, settings, nonzero_address(answer), links))
    return market


async def _compound(block: Block, comet: str) -> Market | None:
    base_feed = await block.contract(comet, "baseTokenPriceFeed()")
    base, count = (
        await block.contract(comet, "baseToken()"),
        await block.number(comet, "numAssets()"),
    )
    if not base_feed or not base or count is None or count > 255:
        return None
    market = Market("compound", "a Compound v3 market", address=comet)
    market.links["number of assets"] = link(None, "numAssets()", expect=count)
    assets = [(base, base_feed, link(None, "baseTokenPriceFeed()", expect=base_feed))]
    getter = "getAssetInfo(uint8)"
    for index, info in enumerate(await block.ask(call(comet, getter, n) for n in range(count))):
        if (token := address(info, 1)) and (feed := address(info, 2)):
            assets.append((token, feed, link(None, getter, args=[index], output=2, expect=feed)))
        else:
            market.unseen.append(f"{getter} cannot be read for asset {index}")
    symbols = await block.symbols([token for token, _, _ in assets])
    for symbol, (token, feed, source) in zip(symbols, assets, strict=True):
        # Not named as a pair: the market does not say whether its unit is the dollar.
        settings = {"function": "getPrice(address)", "args": [feed], "decimals": 8}
        market.prices.append(Price(symbol, token, settings, feed, {"source": source}))
    return market


async def morpho_market(block: Block, morpho: str, market_id: str) -> Market:
    market = Market("morpho", "a Morpho market")
    await _add_morpho_markets(block, market, morpho, [market_id])
    if market.unseen:
        raise InputError(f"{market.unseen[0]}. If Morpho is elsewhere, give --morpho ADDRESS.")
    return market


async def _morpho_vault(block: Block, vault: str) -> Market | None:
    market = Market("morpho", "a Morpho vault")
    if await _add_v1_vault(block, market, vault):
        return market
    getters = "adaptersLength()", "adapters(uint256)"
    if (adapters := await _listed(block, market, vault, "adapters", *getters)) is None:
        return None
    for word in adapters[: market.limit(len(adapters), "adapters", _MAX_ADAPTERS)]:
        adapter = f"0x{word[-40:]}"
        getters = "marketIdsLength()", "marketIds(uint256)"
        if inner := await block.contract(adapter, "morphoVaultV1()"):
            if await _add_v1_vault(block, market, inner):
                continue
        elif (ids := await _listed(block, market, adapter, "markets", *getters)) is not None:
            morpho = await block.contract(adapter, "morpho()")
            morpho = morpho or await block.contract(adapter, "MORPHO()") or MORPHO
            await _add_morpho_markets(block, market, morpho, ids)
            continue
        market.unseen.append(f"the adapter {adapter} is of no known kind")
    return market


async def _add_v1_vault(block: Block, market: Market, vault: str) -> bool:
    getters = "withdrawQueueLength()", "withdrawQueue(uint256)"
    if (ids := await _listed(block, market, vault, "markets", *getters)) is not None:
        morpho = await block.contract(vault, "MORPHO()") or MORPHO
        await _add_morpho_markets(block, market, morpho, ids)
    return ids is not None


async def _listed(
    block: Block, market: Market, owner: str, what: str, length: str, item: str
) -> list[str] | None:
    """The members of a list that is read by index, which is added to the market's links."""
    count = await block.number(owner, length)
    if count is None:
        return None
    answers = await block.ask(call(owner, item, n) for n in range(market.limit(count, what)))
    members = [f"0x{n:0{40 if n < 2**160 else 64}x}" for n in map(uint, answers) if n]
    if count <= MAX_PRICES:
        market.links[f"list of {what} in {owner[:10]}"] = link(owner, item, members=members)
    return members


async def _add_morpho_markets(block: Block, market: Market, morpho: str, ids: list[str]) -> None:
    getter, known = "idToMarketParams(bytes32)", {price.key for price in market.prices}
    ids = [f"0x{int(each, 16):064x}" for each in dict.fromkeys(ids)]
    ids = [each for each in ids if each not in known]
    ids = ids[: market.limit(len(ids), "more markets", MAX_PRICES - len(known))]
    found = await block.ask(call(morpho, getter, int(each, 16)) for each in ids)
    tokens = [token for params in found for n in (0, 1) if (token := nonzero_address(params, n))]
    about = "symbol()", "decimals()", NONSENSE
    await block.ask(call(token, name) for token in tokens for name in about)
    for market_id, params in zip(ids, found, strict=True):
        loan, collateral, oracle = (nonzero_address(params, n) for n in range(3))
        if not loan:
            market.unseen.append(f"Morpho at {morpho} has no market {market_id}")
        # An idle market has no collateral and no oracle.
        if not (loan and collateral and oracle):
            continue
        places = [await block.number(token, "decimals()") for token in (loan, collateral)]
        decimals = 36 if places[0] is None or places[1] is None else 36 + places[0] - places[1]
        if None in places or not 0 <= decimals <= 255:
            market.unseen.append(f"the scale of market {market_id}: its tokens' decimals are odd")
            decimals = 36
        settings: Settings = {"address": oracle, "function": "price()", "decimals": decimals}
        links = {"oracle": link(morpho, getter, args=[market_id], output=2, expect=oracle)}
        name = "/".join(await block.symbols([collateral, loan]))
        market.prices.append(Price(name, market_id, settings, oracle, links))
