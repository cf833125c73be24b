"""What the operator has set up: chains, feeds and receivers, and the rules that name them."""

from functools import cache
from hashlib import sha256
from typing import NamedTuple

import yaml

VENUES = ("kraken", "okx", "bitstamp")
PAGER, CHAT = "pager", "chat"
DEVIATION = 0.005
_COINS = {"ETH": 3000, "BTC": 90000, "SOL": 150, "LINK": 14, "AAVE": 200, "UNI": 8, "ARB": 0.4}
_DOLLARS = {"USDC": 1, "USDT": 1, "DAI": 1}
_CHAINS = (("ethereum", 1, 12), ("base", 8453, 2), ("optimism", 10, 2))
_HEARTBEATS = (60, 120, 120, 300, 600, 3600, 3600, 86400)


@cache
def address_of(*names):
    return "0x" + sha256(repr(names).encode()).hexdigest()[:40]


class Asset(NamedTuple):
    name: str
    price: float
    pegged: bool

    @property
    def pair(self):
        return f"{self.name}/USD"


class Chain(NamedTuple):
    name: str
    chain_id: int
    block_time: int
    providers: tuple[str, ...]


class Feed(NamedTuple):
    oracle: str
    protocol: str
    chain: Chain
    asset: Asset
    heartbeat: int
    # How many seconds old the market price is when its relayer publishes it.
    lag: float

    @property
    def subject(self):
        return f"{self.oracle}:{self.asset.pair}"


class Site:
    def __init__(self, chance):
        self.assets = [Asset(n, price, n in _DOLLARS) for n, price in (_COINS | _DOLLARS).items()]
        self.chains, self.feeds = [], []
        protocols = ["chainlink", "ifa", chance.choice(["chainlink", "ifa"])]
        chance.shuffle(protocols)
        for (name, chain_id, block_time), protocol in zip(_CHAINS, protocols, strict=True):
            providers = tuple(f"{name}-rpc{n}" for n in range(chance.choice([1, 1, 2])))
            self.chains.append(chain := Chain(name, chain_id, block_time, providers))
            heartbeats = [20, *chance.choices(_HEARTBEATS, k=len(self.assets) - 1)]
            chance.shuffle(heartbeats)
            self.feeds += [
                Feed(f"{protocol}-{name}", protocol, chain, asset, beat, chance.uniform(1, 45))
                for asset, beat in zip(self.assets, heartbeats, strict=True)
            ]
        # Each receiver's least severity.
        self.receivers = chance.choice(
            [
                {PAGER: "warning"},
                {PAGER: "warning", CHAT: "warning"},
                {PAGER: "critical", CHAT: "warning"},
            ]
        )

    def feeds_on(self, chain):
        return [feed for feed in self.feeds if feed.chain == chain]

    def rules(self):
        """Only what an operator must say. Every threshold and every wait is the default."""
        receivers = {
            PAGER: {"type": "pagerduty", "url": _url(PAGER), "routing_key": "R" * 32},
            CHAT: {"type": "slack", "url": _url(CHAT)},
        }
        rules = {
            "heartbeat_url": _url("heartbeat"),
            "chains": {
                chain.name: {"chain_id": chain.chain_id, "rpc": list(map(_url, chain.providers))}
                for chain in self.chains
            },
            "oracles": {},
            "references": {a.pair: {"sources": _sources(a.name)} for a in self.assets},
            "receivers": {
                name: receivers[name] | {"min_severity": least}
                for name, least in self.receivers.items()
            },
        }
        for feed in self.feeds:
            oracle = {"type": feed.protocol, "chain": feed.chain.name, "feeds": {}}
            oracle = rules["oracles"].setdefault(feed.oracle, oracle)
            keys = {"heartbeat": f"{feed.heartbeat}s", "deviation": f"{DEVIATION:.1%}"}
            if feed.protocol == "ifa":
                oracle["address"] = address_of(feed.oracle)
            else:
                keys["address"] = address_of(feed.subject)
            if feed.asset.pegged:
                keys["peg"] = 1
            oracle["feeds"][feed.asset.pair] = keys
        return yaml.safe_dump(rules, sort_keys=False)


def _url(host):
    return f"https://{host}.test"


def _sources(name):
    symbols = f"{name}USD", f"{name}-USD", f"{name.lower()}usd"
    return [
        {"type": venue, "symbol": symbol, "base_url": _url(venue)}
        for venue, symbol in zip(VENUES, symbols, strict=True)
    ]
