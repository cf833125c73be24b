"""Places the stand-in contracts on anvil, and writes to them as their relayers would."""

import json
import time
from collections.abc import Iterable, Sequence
from decimal import Decimal
from importlib.resources import files
from typing import NamedTuple

from eth_abi.abi import encode
from eth_hash.auto import keccak

from ..chains.abi import Call, topic
from ..config.chain import MULTICALL3
from ..oracles.ifa import asset_id
from .anvil import Anvil

CODE: dict[str, str] = json.loads(files(__package__).joinpath("StandIns.json").read_text())
Price = Decimal | str | int


class Proxy(NamedTuple):
    address: str
    aggregator: str


def write(target: str, signature: str, *arguments: object) -> Call:
    types = signature[signature.index("(") :]
    encoded = encode([types], [arguments])
    # The arguments are encoded as one tuple, which starts with an offset if it is dynamic.
    return Call(target, topic(signature)[:4] + encoded[32 * ("[]" in types) :])


def units(price: Price, decimals: int) -> int:
    return int(Decimal(price).scaleb(decimals))


def ifa_update(contract: str, name: str, price: Price, at: float, exponent: int = -18) -> Call:
    signature = "submitPriceFeed(bytes32[],(int256,int8,uint64)[])"
    return write(
        contract, signature, [asset_id(name)], [(units(price, -exponent), exponent, int(at))]
    )


def chainlink_update(proxy: Proxy, price: Price, at: float, decimals: int = 8) -> Call:
    return write(proxy.aggregator, "transmit(int192,uint64)", units(price, decimals), int(at))


def nile_update(
    contract: str, pair: str, spot: Price, fixings: Sequence[int], at: float, spot_age: float = 0
) -> Call:
    """A spot of zero publishes from the cache."""
    signature = "publish(bytes32,int256,uint64,uint64[],uint64)"
    pair_id = keccak(pair.encode())
    return write(
        contract, signature, pair_id, units(spot, 18), int(at - spot_age), fixings, int(at)
    )


class StandIns:
    def __init__(self, anvil: Anvil) -> None:
        self.anvil = anvil
        self.relayer: str = anvil.rpc("eth_accounts")[0].lower()
        self._placed = 0
        self.place("Multicall", MULTICALL3)

    def place(self, name: str, address: str | None = None) -> str:
        self._placed += 1
        address = address or "0x" + keccak(str(self._placed).encode())[:20].hex()
        self.anvil.rpc("anvil_setCode", address, CODE[name])
        return address

    def send(self, *writes: Call) -> None:
        """All in one transaction. Returns once it is mined."""
        calls = [(item.target, False, item.data) for item in writes]
        data = write(MULTICALL3, "aggregate3((address,bool,bytes)[])", calls).data
        if not self.attempt(Call(MULTICALL3, data), gas=200_000 + 400_000 * len(writes)):
            raise RuntimeError("a write to a stand-in reverted")

    def attempt(self, item: Call, gas: int = 600_000) -> bool:
        """Returns once it is mined, with whether it succeeded."""
        transaction = {
            "from": self.relayer,
            "to": item.target,
            "data": item.data.hex(),
            "gas": hex(gas),
        }
        digest = self.anvil.rpc("eth_sendTransaction", transaction)
        while not (receipt := self.anvil.rpc("eth_getTransactionReceipt", digest)):
            time.sleep(0.005)
        return bool(receipt["status"] == "0x1")

    def ifa(self) -> str:
        contract, verifier = self.place("Ifa"), self.place("Ifa")
        roles = ("setRoles(address,address,address)", self.relayer, verifier, self.relayer)
        self.send(write(contract, *roles), write(verifier, *roles))
        return contract

    def chainlink(self, prices: Iterable[Price], at: float) -> list[Proxy]:
        proxies, writes = [], []
        for price in prices:
            proxy = Proxy(self.place("ChainlinkProxy"), self.place("ChainlinkAggregator"))
            proxies.append(proxy)
            writes += [
                write(proxy.aggregator, "configure(uint8,int192,int192)", 8, 1, 2**170),
                chainlink_update(proxy, price, at),
                write(proxy.address, "confirmAggregator(address)", proxy.aggregator),
            ]
        for start in range(0, len(writes), 60):
            self.send(*writes[start : start + 60])
        return proxies
