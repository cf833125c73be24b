"""DEX pools on anvil, each of 18-decimal ETH and 6-decimal USD."""

import json
from decimal import Decimal

from .programs import npm_package
from .rules import rules_for

LOW, HIGH = "0x" + "0a" * 20, "0x" + "0b" * 20
# About two million dollars on each side.
DEEP = 45 * 10**15


def coins(chain, eth_first=True):
    eth, usd = (LOW, HIGH) if eth_first else (HIGH, LOW)
    for address, decimals in ((eth, 18), (usd, 6)):
        chain.send(chain.place("Coin", at=address), "setDecimals(uint8)", decimals)
    return eth, usd


class Uniswap:
    """Uniswap's published bytecode."""

    def __init__(self, chain, price=2000, liquidity=DEEP, eth_first=True, memory=50):
        self._chain, self._eth_first = chain, eth_first
        self.eth, self.usd = coins(chain, eth_first)
        path = "artifacts/contracts/UniswapV3Factory.sol/UniswapV3Factory.json"
        code = json.loads((npm_package("@uniswap/v3-core") / path).read_text())["bytecode"]
        factory, which = chain.deploy(code), (self.eth, self.usd, 500)
        chain.send(factory, "createPool(address,address,uint24)", *which)
        find = "getPool(address,address,uint24)"
        (self.address,) = chain.read(factory, find, *which, returns=["address"])
        chain.send(self.address, "initialize(uint160)", self._root(price))
        chain.send(self.address, "increaseObservationCardinalityNext(uint16)", memory)
        self._trader = chain.place("Trader")
        self.provide(liquidity)

    def provide(self, liquidity):
        function = f"{'add' if liquidity > 0 else 'remove'}(address,uint128)"
        self._chain.send(self._trader, function, self.address, abs(liquidity))

    def trade_to(self, price):
        self._chain.send(self._trader, "moveTo(address,uint160)", self.address, self._root(price))

    def source(self, **more):
        return pool_source("uniswap_v3", self.address, self.eth) | more

    def _root(self, price):
        raw = Decimal(price).scaleb(-12)
        return int((raw if self._eth_first else 1 / raw).sqrt() * 2**96)


def pool_source(kind, pool, token):
    return {"type": kind, "chain": "local", "pool": pool, "token": token}


def rules_with(chain, feed_address, *sources, **feed):
    """The feed `o:X` and its reference `X`."""
    feeds = {"X": {"address": feed_address, "heartbeat": "30d", **feed}}
    oracle = {"type": "chainlink", "feeds": feeds}
    return rules_for(chain.anvil.url, oracle, references={"X": {"sources": list(sources)}})
