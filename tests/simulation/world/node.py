"""A faultless Ethereum node: JSON-RPC methods over a ledger, as of one head."""

from bisect import bisect_left, bisect_right

from tests.simulation.world.contracts import RELAYER, At, words
from tests.simulation.world.ledger import EPOCH

# As geth without its archive.
_STATE_KEPT = 128
_GAS = {"gas": "0x30d40", "gasPrice": "0x989680"}


class RpcError(Exception):
    def __init__(self, message, code=-32000, status=200):
        self.message, self.code, self.status = message, code, status


class Node:
    def __init__(self, contracts, head):
        self._contracts, self._ledger, self._head = contracts, contracts.ledger, head

    def answer(self, method, params):
        if not method.startswith("eth_") or not hasattr(self, method):
            raise RpcError(f"the method {method} does not exist/is not available", -32601)
        return getattr(self, method)(*params)

    def number(self, tag):
        return int(tag, 16) if tag.startswith("0x") else self._head.block

    def eth_chainId(self):
        return hex(self._ledger.chain.chain_id)

    def eth_blockNumber(self):
        return hex(self._head.block)

    def eth_getBlockByNumber(self, tag, in_full):
        block = self.number(tag)
        if block > self._head.block:
            return None
        sent = [self._transaction(block)] if block in self._ledger.in_block else []
        return {
            "number": hex(block),
            "timestamp": hex(EPOCH + self._ledger.times[block]),
            "hash": _hex(self._head.hash(block)),
            "parentHash": _hex(self._head.hash(max(0, block - 1))),
            "baseFeePerGas": "0xf4240",
            "transactions": sent if in_full else [one["hash"] for one in sent],
        }

    def eth_call(self, message, tag="latest", *overrides):
        if overrides:
            raise RpcError("too many arguments, want at most 2", -32602)
        data = bytes.fromhex((message.get("data") or message["input"])[2:])
        answer = self._contracts.call(message["to"].lower(), data, self._state(tag))
        if answer is None:
            raise RpcError("execution reverted", 3)
        return _hex(answer)

    def eth_getBalance(self, account, tag):
        return hex(self._contracts.balance(account.lower(), self._state(tag).block))

    def eth_getTransactionCount(self, account, tag):
        return hex(self._contracts.nonce(account.lower(), self._state(tag).block))

    def eth_getTransactionByHash(self, transaction):
        block = self._block_of(transaction)
        return None if block is None else self._transaction(block)

    def eth_getTransactionReceipt(self, transaction):
        block = self._block_of(transaction)
        if block is None:
            return None
        sent = self._transaction(block)
        return {key: sent[key] for key in ("blockNumber", "blockHash", "from", "to")} | {
            "transactionHash": transaction,
            "status": "0x1",
            "gasUsed": "0x186a0",
            "effectiveGasPrice": _GAS["gasPrice"],
            "logs": list(self._logs(block)),
        }

    def eth_getLogs(self, query):
        first, last = self.number(query["fromBlock"]), self.number(query["toBlock"])
        if last > self._head.block:
            raise RpcError("block range extends beyond current head block", -32602)
        addresses, busy = listed(query.get("address")), self._ledger.busy_blocks
        topics = [listed(choices) for choices in query.get("topics", ())]
        return [
            log
            for block in busy[bisect_left(busy, first) : bisect_right(busy, last)]
            for log in self._logs(block)
            if (not addresses or log["address"] in addresses)
            and all(
                not any_of or t in any_of for any_of, t in zip(topics, log["topics"], strict=False)
            )
        ]

    def _state(self, tag):
        block = self.number(tag)
        if block > self._head.block:
            raise RpcError("header not found")
        if block < self._head.block - _STATE_KEPT:
            raise RpcError("missing trie node")
        return At(block, self._head.doomed)

    def _logs(self, block):
        for index, (address, topics, data) in enumerate(self._contracts.logs(block, self._head)):
            yield {
                "address": address,
                "topics": [_hex(topic) for topic in topics],
                "data": _hex(data),
                "blockNumber": hex(block),
                "blockHash": _hex(self._head.hash(block)),
                "transactionHash": _hex(words(block)),
                "transactionIndex": "0x0",
                "logIndex": hex(index),
                "removed": False,
            }

    def _block_of(self, transaction):
        block = int(transaction, 16)
        return block if block in self._ledger.in_block and block <= self._head.block else None

    def _transaction(self, block):
        return _GAS | {
            "hash": _hex(words(block)),
            "blockNumber": hex(block),
            "blockHash": _hex(self._head.hash(block)),
            "from": RELAYER,
            "to": next(self._contracts.logs(block, At(block, block + 1)))[0],
            "nonce": hex(self._contracts.nonce(RELAYER, block) - 1),
            "input": _hex(self._contracts.calldata(block)),
        }


def listed(value):
    """A filter's field holds nothing, one value or several."""
    return [item.lower() for item in ([value] if isinstance(value, str) else value or ())]


def _hex(data):
    return "0x" + data.hex()
