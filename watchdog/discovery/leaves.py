"""The contracts at the bottom of a price, each as a feed of the type that reads it best."""

from decimal import Decimal
from typing import NamedTuple

from ..chains.abi import uint
from .block import Block, nonzero_address
from .directory import MAX_HEARTBEAT, Directory, timing
from .draft import FeedDraft, Noted, Settings
from .walk import Contract

UNKNOWN_HEARTBEAT = Noted(
    "24h", "NOT KNOWN. A stand-in, so that a dead feed is still STALE: set the real one"
)
RATE_LIMITS = {
    "max_fall": Noted("0.5%", "these two are starting points, not the token's promises"),
    "max_growth": "50%",
}
# API3's server names no registry, so each is listed with its own.
_API3_REGISTRIES = {
    "0x709944a48caf83535e43471680fda4905fb3920a": "0x7b42df2563e128ae3f68e2cfb1904808f61c8f12",
    "0xa4c9a00ac42c3f8c81421eb7ad44ba076e70375d": "0x7adbf5b35db3c150f1f7d4adf3c489a6916418d6",
    "0xced8153adf62f31d940f230397b30622298a445d": "0x48c2c4e35a487b5d85c2aef394d34ad4959fa257",
}


class Leaf(NamedTuple):
    type: str
    # What it is, for the tree.
    kind: str
    feed: FeedDraft
    # What stays hidden although it is watched.
    unseen: str | None = None


async def feed_leaf(block: Block, contract: Contract, directory: Directory | None) -> Leaf | None:
    """A contract that publishes a price with its time."""
    address, has = contract.address, contract.has
    entry = directory.find(address) if directory else None
    name, promises, unseen = contract.text("description()"), {}, None
    if await block.gives_block_time(address):
        feed = FeedDraft(name, address, timeless(contract, "latestRoundData()", 8))
        unseen = "its price is watched, but its update time is always the block's"
        return Leaf("call", "a feed with no time of its own", feed, unseen)
    if "dapiName()" in has:
        oracle, kind, name = "api3", "an API3 feed", contract.text("dapiName()")
        promises = await _api3_promises(block, contract)
    elif "getDataFeedId()" in has:
        oracle, kind = "redstone", "a RedStone feed"
        name = f"RedStone {contract.text('getDataFeedId()')}"
    elif "wat()" in has:
        oracle, kind, name = "chronicle", "a Chronicle feed", contract.text("wat()")
    elif entry or "aggregator()" in has or (contract.has_rounds and "typeAndVersion()" in has):
        oracle, kind = "chainlink", "a Chainlink feed"
    elif contract.has_rounds:
        oracle, kind = "chainlink", "a feed of no known vendor"
        unseen = "its price and time are watched, but it may be made from other feeds"
    else:
        return None
    comments = [f"{kind[0].upper()}{kind[1:]}."]
    if entry:
        name, promises = entry.name, entry.promises()
        comments = ["Its settings are from Chainlink's directory.", *entry.cautions()]
    elif promises:
        comments.append("Its heartbeat and deviation are from API3's registry on the chain.")
    if "heartbeat" not in promises:
        slack = Noted("1.2", "some daily feeds take over 26h; drop this with the stand-in")
        promises = {"heartbeat": UNKNOWN_HEARTBEAT, "stale_factor": slack, **promises}
    settings = {"address": address, **promises}
    return Leaf(oracle, kind, FeedDraft(name, address, settings, comments), unseen)


async def rate_leaf(block: Block, contract: Contract) -> Leaf | None:
    """A vault's or a staking token's own exchange rate."""
    address, shares = contract.address, 10 ** (contract.decimals or 18)
    (name,) = await block.symbols([address])
    if shares < 2**256 and await block.number(address, "convertToAssets(uint256)", shares):
        asset = nonzero_address(contract.has.get("asset()"))
        places = await block.number(asset, "decimals()") if asset else None
        decimals = places if places is not None and places <= 255 else contract.decimals or 18
        return rate(name, address, "convertToAssets(uint256)", decimals, [shares])
    getter = next((each for each in ("stEthPerToken()", "getRate()") if each in contract.has), None)
    return rate(name, address, getter, 18) if getter else None


def rate(
    name: str, address: str, getter: str, decimals: int, args: list[int] | None = None
) -> Leaf:
    settings: Settings = {
        "address": address,
        "function": getter,
        "args": args,
        "decimals": decimals,
    }
    comment = "An exchange rate, which has no update time."
    return Leaf(
        "call",
        "an exchange rate",
        FeedDraft(f"{name} rate", address, settings | RATE_LIMITS, [comment]),
    )


def timeless(contract: Contract, getter: str, decimals: int) -> Settings:
    """The settings of a `call` feed that reads a contract's price alone."""
    return {
        "address": contract.address,
        "function": getter,
        "price": 1 if getter == "latestRoundData()" else None,
        "decimals": decimals if contract.decimals is None else contract.decimals,
    }


async def _api3_promises(block: Block, contract: Contract) -> Settings:
    server = nonzero_address(contract.has.get("api3ServerV1()"))
    if not (registry := _API3_REGISTRIES.get(server or "")):
        return {}
    name = contract.has["dapiName()"][:32]
    answer = await block.one(registry, "dapiNameToUpdateParameters(bytes32)", name)
    # After the offset and length of `bytes`: a deviation (1e8 is 100%), a reference, a heartbeat.
    deviation, heartbeat = uint(answer, 2), uint(answer, 4)
    if deviation is None or not heartbeat or heartbeat > MAX_HEARTBEAT:
        return {}
    return timing(heartbeat, Decimal(deviation) / 10**6)
