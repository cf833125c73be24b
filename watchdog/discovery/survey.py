"""`init --from`: everything behind one address, as a tree to read and as rules."""

from collections import Counter
from dataclasses import dataclass, field

from ..errors import InputError
from ..oracles.wrappers import RATIO_LEG, leg_name
from .block import Block
from .directory import Directory
from .draft import FeedDraft, OracleDraft, Settings
from .leaves import RATE_LIMITS, UNKNOWN_HEARTBEAT, Leaf, feed_leaf, rate, rate_leaf, timeless
from .markets import Market, Price, find_market, is_market_id, link, morpho_market
from .walk import MAX_CONTRACTS, MAX_DEPTH, Contract, walk

# Wrappers that share their legs would otherwise repeat them under every price.
_MAX_LINKS_A_PRICE = 32


@dataclass
class Survey:
    tree: list[str]
    unseen: list[str]
    oracles: list[OracleDraft] = field(default_factory=list)

    def without_heartbeat(self) -> list[FeedDraft]:
        feeds = (feed for oracle in self.oracles for feed in oracle.feeds)
        return [feed for feed in feeds if feed.settings.get("heartbeat") is UNKNOWN_HEARTBEAT]


async def survey(block: Block, target: str, morpho: str, directory: Directory | None) -> Survey:
    """`target` is an address, or the id of a market on `morpho`."""
    if is_market_id(target):
        market: Market | None = await morpho_market(block, morpho, target)
    else:
        market = await find_market(block, target)
    if market and not market.prices:
        reasons = "".join(f"; {line}" for line in market.unseen)
        raise InputError(f"{target} is {market.description} that uses no price{reasons}")
    roots = [price.source for price in market.prices if price.source] if market else [target]
    surveyor = _Surveyor(block, await walk(block, roots), directory)
    return await (surveyor.of_market(target, market) if market else surveyor.of_feed(target))


class _Surveyor:
    def __init__(
        self, block: Block, contracts: dict[str, Contract], directory: Directory | None
    ) -> None:
        self._block = block
        self._contracts = contracts
        self._directory = directory
        self._leaves: dict[str, Leaf] = {}
        self._tree: list[str] = []
        self._unseen: dict[str, str] = {}

    async def of_market(self, target: str, market: Market) -> Survey:
        self._tree.append(f"{target}: {market.description}")
        names = Counter(price.name for price in market.prices)
        for price in market.prices:
            # Anyone can name a token, so none keeps a name that another claims.
            if names[price.name] > 1:
                price.name += f" {price.key[:10]}"
            self._tree.append(f"  {price.name}")
            if price.source:
                await self._descend(price, (price.source,), "")
            else:
                self._unseen[price.name] = "it has no source, so the fallback oracle prices it"
                self._tree.append("    no source")
        return self._finish(market)

    async def of_feed(self, target: str) -> Survey:
        contract = self._contracts[target]
        if wrapper := contract.wrapper:
            return await self._of_wrapper(contract, wrapper.name, wrapper.price)
        if leaf := await self._leaf(contract) or self._opaque_leaf(contract):
            self._tree.append(self._watch(contract, leaf))
            if "LTVList()" in contract.has:
                self._unseen[target] = "it is a Euler vault, and the prices it uses are not watched"
            return self._finish(Market("", leaf.kind))
        if "price()" in contract.has:
            return await self._of_wrapper(contract, "a contract of no known kind", "price()")
        raise InputError(
            f"{target} is not a price feed, an Aave v3 pool, a Compound v3 market or a Morpho "
            "vault. For a Morpho market, give its 32-byte id."
        )

    async def _of_wrapper(self, contract: Contract, kind: str, getter: str) -> Survey:
        """A price that is made from others is treated as a market with that one price."""
        address, is_morphos = contract.address, getter == "price()"
        settings = timeless(contract, getter, 36 if is_morphos else 8)
        price = Price(contract.text("description()") or "price", address, settings, address)
        market = Market("wrapper", kind, [price])
        if is_morphos:
            market.unseen.append(
                f"{address}: its scale depends on the market's tokens; give its id"
            )
        await self._descend(price, (address,), "", indent=0)
        return self._finish(market)

    async def _descend(
        self, price: Price, path: tuple[str, ...], leg: str, indent: int = 2
    ) -> None:
        """Describes the last contract of `path`, which the one before it names through `leg`."""
        address, contract = path[-1], self._contracts.get(path[-1])
        start = "  " * indent + (f"{leg.removesuffix('()')}: " if leg else "")
        if address in path[:-1]:
            self._tree.append(start + self._blind(address, "it is a leg of itself"))
        elif contract is None or len(path) > MAX_DEPTH:
            limit = f"it is past the limit of {MAX_DEPTH} levels or {MAX_CONTRACTS} contracts"
            self._tree.append(start + self._blind(address, limit))
        elif not contract.wrapper:
            leaf = await self._leaf(contract, path[-2] if leg == RATIO_LEG else None)
            # Directly under a market, an unknown contract's price is watched already.
            leaf = leaf or (self._opaque_leaf(contract) if leg else None)
            why = "it is of no known kind, so its age and what it is made from are not watched"
            line = self._watch(contract, leaf) if leaf else self._blind(address, why)
            self._tree.append(start + line)
        else:
            self._tree.append(f"{start}{address}, {contract.wrapper.name}")
            for getter, below in contract.legs.items():
                if len(price.links) >= _MAX_LINKS_A_PRICE:
                    self._blind(address, f"{price.name} has over {_MAX_LINKS_A_PRICE} legs")
                    break
                wanted, name = link(address, getter, expect=below), leg_name(address, getter)
                if price.links.get(name, wanted) != wanted:
                    name += address[10:]
                elif name in price.links:
                    continue
                price.links[name] = wanted
                await self._descend(price, (*path, below), getter, indent + 1)

    async def _leaf(self, contract: Contract, rate_cap: str | None = None) -> Leaf | None:
        block = self._block
        if leaf := self._leaves.get(contract.address):
            return leaf
        if leaf := await feed_leaf(block, contract, self._directory):
            leaf.feed.settings |= RATE_LIMITS if rate_cap else {}
            return leaf
        if rate_cap and await block.number(rate_cap, "getRatio()"):
            # The cap knows how to ask its provider, whatever kind of contract that is.
            decimals = min(255, await block.number(rate_cap, "RATIO_DECIMALS()") or 18)
            (name,) = await block.symbols([contract.address])
            return rate(name, rate_cap, "getRatio()", decimals)
        return await rate_leaf(block, contract)

    def _opaque_leaf(self, contract: Contract) -> Leaf | None:
        if "latestAnswer()" not in contract.has:
            return None
        settings = timeless(contract, "latestAnswer()", 8)
        feed = FeedDraft(contract.text("description()"), contract.address, settings)
        unseen = "its price is watched, but it has no update time and may be made from other feeds"
        return Leaf("call", "a contract of no known kind", feed, unseen)

    def _watch(self, contract: Contract, leaf: Leaf) -> str:
        self._leaves[contract.address] = leaf
        if leaf.unseen:
            self._unseen[contract.address] = leaf.unseen
        heartbeat = leaf.feed.settings.get("heartbeat")
        facts = (
            contract.address,
            leaf.kind,
            leaf.feed.name,
            heartbeat
            and f"heartbeat {'not known' if heartbeat is UNKNOWN_HEARTBEAT else heartbeat}",
        )
        return ", ".join(str(fact) for fact in facts if fact)

    def _blind(self, address: str, why: str) -> str:
        self._unseen[address] = why
        return f"{address}, opaque"

    def _finish(self, market: Market) -> Survey:
        unseen = [*market.unseen, *(f"{what}: {why}" for what, why in self._unseen.items())]
        found = Survey(self._tree, unseen)
        if market.prices:
            feeds = [
                FeedDraft(price.name, price.key, price.settings | {"links": price.links or None})
                for price in market.prices
            ]
            settings: Settings = {"address": market.address, "links": market.links or None}
            comments = [
                "What consumers read. These prices have no age; the feeds under them have.",
                "RECONFIGURED stays open while the chain differs from a `links` entry.",
            ]
            found.oracles.append(OracleDraft(market.name, "call", feeds, settings, comments))
        for kind in dict.fromkeys(leaf.type for leaf in self._leaves.values()):
            feeds = [leaf.feed for leaf in self._leaves.values() if leaf.type == kind]
            name = "-".join(filter(None, (market.name, "rates" if kind == "call" else kind)))
            found.oracles.append(OracleDraft(name, kind, feeds))
        return found
