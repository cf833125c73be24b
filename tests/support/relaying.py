"""An IFÁ relayer with an account of its own, whose transactions can go wrong in each way."""

import time

from oracle_watchdog.demo.contracts import ifa_update, write
from oracle_watchdog.oracles.ifa import asset_id

from .process import eventually
from .rules import ADDRESS

GWEI = 10**9


class Account:
    def __init__(self, chain, number):
        self.rpc = chain.anvil.rpc
        self.address = self.rpc("eth_accounts")[number].lower()

    def submit(self, call, **fields):
        message = {"from": self.address, "to": call.target, "data": call.data.hex()}
        numbers = {name: hex(value) for name, value in ({"gas": 900_000} | fields).items()}
        return self.rpc("eth_sendTransaction", message | numbers)

    def send(self, call, **fields):
        digest = self.submit(call, **fields)
        eventually(lambda: self.rpc("eth_getTransactionReceipt", digest))
        return digest

    def nonce(self):
        return int(self.rpc("eth_getTransactionCount", self.address, "latest"), 16)

    def unrelated(self):
        return self.send(write(ADDRESS, "ping(uint256)", 1))

    def hold(self, wei):
        self.rpc("anvil_setBalance", self.address, hex(wei))
        self.rpc("evm_mine")


class IfaRelayer(Account):
    def __init__(self, desk):
        super().__init__(desk.chain, 1)
        self.contract = desk.contract
        roles = "setRoles(address,address,address)", ADDRESS, desk.contract, self.address
        desk.chain.send(write(desk.contract, *roles))

    def price(self, feed="F0", age=0):
        return ifa_update(self.contract, feed, 1, time.time() - age)

    def update(self, feed="F0", age=0):
        return self.send(self.price(feed, age))

    def revert(self, feed="F0"):
        signature = "submitPriceFeed(bytes32[],(int256,int8,uint64)[])"
        return self.send(write(self.contract, signature, [asset_id(feed)], []))

    def skip(self, feed="F0"):
        return self.update(feed, age=86400)

    def underpriced(self):
        """Offers 2 gwei just as the base fee rises to 50. Anvil would drop it at a block."""
        self.rpc("evm_setAutomine", False)
        digest = self.submit(self.price(), maxFeePerGas=2 * GWEI, maxPriorityFeePerGas=1)
        self.rpc("anvil_setNextBlockBaseFeePerGas", hex(50 * GWEI))
        return digest

    def behind_a_gap(self):
        return self.submit(self.price(), nonce=self.nonce() + 1)
