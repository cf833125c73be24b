"""Vendors' own contracts on anvil, deployed from the bytecode that they publish on npm.

To add a vendor, read its bytecode from `npm_package`, and use `deploy`, `send` and `read`.
"""

import json
import re
import time
from contextlib import contextmanager

from eth_abi.abi import decode, encode

from oracle_watchdog.chains.abi import topic
from oracle_watchdog.config.chain import MULTICALL3
from oracle_watchdog.demo.contracts import units

from .process import eventually
from .programs import npm_package

NOBODY = "0x" + "00" * 20


def _encoded(types, arguments):
    """The arguments as a function takes them. `types` is written as "(uint8,string)"."""
    if not arguments:
        return ""
    # Wrapped in one tuple, they start with an offset if any of them is dynamic.
    encoded = encode([types], [arguments])
    return encoded[32 * bool(re.search(r"\[\]|string|bytes\b", types)) :].hex()


def _calldata(signature, arguments):
    return topic(signature)[:4].hex() + _encoded(signature[signature.index("(") :], arguments)


class VendorChain:
    """An anvil node with viem's Multicall3 at the usual address."""

    def __init__(self, anvil):
        self.anvil = anvil
        self.owner = anvil.rpc("eth_accounts")[0]
        self._unmined = None
        source = (npm_package("viem") / "constants/contracts.ts").read_text()
        multicall = self.deploy(re.search(r"multicall3Bytecode =\s*'(\w+)'", source)[1])
        anvil.rpc("anvil_setCode", MULTICALL3, anvil.rpc("eth_getCode", multicall, "latest"))

    def deploy(self, bytecode, types=None, *arguments):
        data = bytecode + (_encoded(types, arguments) if types else "")
        return self._receipt(self._submit({"data": data}))["contractAddress"]

    def send(self, to, signature, *arguments):
        """Returns once it is mined, except within `one_block`."""
        digest = self._submit({"to": to, "data": _calldata(signature, arguments)})
        if self._unmined is None:
            self._receipt(digest)
        else:
            self._unmined.append(digest)

    def read(self, to, signature, *arguments, returns):
        message = {"to": to, "data": _calldata(signature, arguments)}
        return decode(returns, bytes.fromhex(self.anvil.rpc("eth_call", message, "latest")[2:]))

    @contextmanager
    def one_block(self):
        """No poll can see the state between the transactions that are sent within."""
        self.anvil.rpc("evm_setAutomine", False)
        self._unmined = digests = []
        yield
        self._unmined = None
        self.anvil.rpc("evm_mine")
        self.anvil.rpc("evm_setAutomine", True)
        for digest in digests:
            self._receipt(digest)

    def catch_up(self):
        """Brings a chain that was started in the past to the present."""
        self.anvil.rpc("evm_mine", int(time.time()))

    def _submit(self, transaction):
        gas = 1_000_000 if self._unmined is not None else 12_000_000
        return self.anvil.rpc(
            "eth_sendTransaction", {"from": self.owner, "gas": hex(gas), **transaction}
        )

    def _receipt(self, digest):
        receipt = eventually(lambda: self.anvil.rpc("eth_getTransactionReceipt", digest))
        assert receipt["status"] == "0x1", "the transaction reverted"
        return receipt


def _chainlink_code(name):
    path = npm_package("@chainlink/contracts") / f"abi/v0.6/{name}.json"
    return json.loads(path.read_text())["compilerOutput"]["evm"]["bytecode"]["object"]


class ChainlinkAggregator:
    """An AccessControlledAggregator with one unpaid oracle, so each submission ends a round."""

    def __init__(self, chain, price, decimals=8):
        self._chain, self._decimals, self._round = chain, decimals, 0
        self.address = chain.deploy(
            _chainlink_code("AccessControlledAggregator"),
            "(address,uint128,uint32,address,int256,int256,uint8,string)",
            *(NOBODY, 0, 0, NOBODY, 1, 2**170, decimals, "TEST / USD"),
        )
        change = "changeOracles(address[],address[],address[],uint32,uint32,uint32)"
        chain.send(self.address, change, [], [chain.owner], [chain.owner], 1, 1, 0)
        self.publish(price)

    def publish(self, price):
        self._round += 1
        answer = units(price, self._decimals)
        self._chain.send(self.address, "submit(uint256,int256)", self._round, answer)


class ChainlinkProxy:
    """An EACAggregatorProxy that anyone may read."""

    def __init__(self, chain, aggregator):
        self._chain = chain
        code = _chainlink_code("EACAggregatorProxy")
        self.address = chain.deploy(code, "(address,address)", aggregator.address, NOBODY)
        chain.send(aggregator.address, "addAccess(address)", self.address)

    def swap(self, aggregator):
        self._chain.send(aggregator.address, "addAccess(address)", self.address)
        self._chain.send(self.address, "proposeAggregator(address)", aggregator.address)
        self._chain.send(self.address, "confirmAggregator(address)", aggregator.address)


class MockPyth:
    """It takes updates without signatures or fees."""

    def __init__(self, chain):
        self._chain = chain
        path = npm_package("@pythnetwork/pyth-sdk-solidity") / "build/MockPyth_sol_MockPyth.bin"
        self.address = chain.deploy(path.read_text().strip(), "(uint256,uint256)", 60, 0)

    def publish(self, feed_id, price, at):
        answer = units(price, 8)
        (update,) = self._chain.read(
            self.address,
            "createPriceFeedUpdateData(bytes32,int64,uint64,int32,int64,uint64,uint64,uint64)",
            *(feed_id, answer, 1, -8, answer, 1, int(at), 0),
            returns=["bytes"],
        )
        self._chain.send(self.address, "updatePriceFeeds(bytes[])", [update])
