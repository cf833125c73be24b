"""One account's transactions, mined or waiting, from an ordinary node with no index."""

import asyncio
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from ..core.observations import Head
from .abi import Log
from .evm import EvmNode, as_bytes, quantity, text
from .faults import Fault, NodeError
from .logs import parse

# After this many requests in one look, the rest are spread out to leave room for the polls.
_BURST = 10
_GAP, _THROTTLED_GAP = 0.1, 1.0
_MAX_SPAN = 4096
_MAX_BLOCKS_READ = 32
# A node that can only list its whole pool is asked only while that is this small.
_SMALL_POOL = 200
# In wei. geth includes no transaction that tips less.
_LEAST_TIP = 10**6


class Transaction(NamedTuple):
    hash: str
    sender: str
    to: str
    data: bytes
    nonce: int
    value: int
    gas: int
    # The most that it offers for each unit of gas, in wei.
    gas_price: int | None
    # Zero while it waits.
    block: int = 0
    time: float = 0


class Receipt(NamedTuple):
    sender: str
    to: str
    succeeded: bool
    gas_used: int
    # In wei.
    cost: int | None
    logs: list[Log]


class Inquiry:
    """One look's requests to one node. Each method raises NodeError."""

    def __init__(self, node: EvmNode) -> None:
        self.node = node
        self._asked = 0
        self._gap = _GAP
        self._nonces: dict[tuple[str, int], int | None] = {}

    async def request(self, method: str, *params: object) -> Any:
        """After a rate limit that names no wait, it tries once more and slows the rest down."""
        self._asked += 1
        if self._asked > _BURST:
            await asyncio.sleep(self._gap)
        try:
            return await self.node.request(method, *params, is_optional=True)
        except NodeError as error:
            if error.fault is not Fault.THROTTLED or error.retry_after:
                raise
        self._asked, self._gap = _BURST, _THROTTLED_GAP
        await asyncio.sleep(self._gap)
        return await self.node.request(method, *params, is_optional=True)

    async def nonce(self, account: str, block: int | str) -> int:
        tag = hex(block) if isinstance(block, int) else block
        if (found := quantity(await self.request("eth_getTransactionCount", account, tag))) is None:
            raise NodeError("a nonce is not a number")
        return found

    async def gas_price(self) -> int | None:
        with suppress(NodeError):
            if (price := quantity(await self.request("eth_gasPrice"))) is not None:
                return price
        base_fee = await self.base_fee()
        return base_fee and base_fee + _LEAST_TIP

    async def base_fee(self) -> int | None:
        """That of the next block, or of the last where the node builds no pending one."""
        for tag in ("pending", "latest"):
            with suppress(NodeError):
                block = await self._object("eth_getBlockByNumber", tag, False)
                if (fee := quantity(block.get("baseFeePerGas"))) is not None:
                    return fee
        return None

    async def receipt(self, transaction: str) -> Receipt:
        found = await self._object("eth_getTransactionReceipt", transaction)
        gas, price = quantity(found.get("gasUsed")) or 0, quantity(found.get("effectiveGasPrice"))
        # OP chains charge for their data apart from the gas.
        cost = None if price is None else gas * price + (quantity(found.get("l1Fee")) or 0)
        block = quantity(found.get("blockNumber")) or 0
        logs = [parse(entry, block, Head(block, 0)) for entry in _objects(found.get("logs"))]
        succeeded = quantity(found.get("status")) != 0 and found.get("status") is not False
        return Receipt(text(found.get("from")), text(found.get("to")), succeeded, gas, cost, logs)

    async def mined(
        self, account: str, nonces: range, blocks: range, paid_in: Sequence[range] = ()
    ) -> AsyncIterator[Transaction]:
        """Newest first, until one cannot be found.

        Where the node has pruned the state to bisect, `paid_in` says which blocks to read.
        """
        blocks, left = blocks[-_MAX_SPAN:], _MAX_BLOCKS_READ
        while nonces and blocks:
            found: list[Transaction] = []
            for number in _likely(await self._narrow(account, nonces[-1], blocks), paid_in):
                if (left := left - 1) < 0:
                    return
                sent = await self._sent_in(account, number)
                if found := [transaction for transaction in sent if transaction.nonce in nonces]:
                    break
            if not found:
                return
            for transaction in reversed(found):
                yield transaction
            nonces = range(nonces.start, found[0].nonce)
            blocks = range(blocks.start, found[0].block)

    async def waiting_from(self, account: str) -> list[Transaction] | None:
        """As geth and reth list one account's part of their pool. None if this node does not."""
        with suppress(NodeError):
            pool = await self._object("txpool_contentFrom", account)
            return _in_pool([pool.get("pending"), pool.get("queued")])
        return None

    async def waiting_in_whole_pool(self, account: str) -> list[Transaction] | None:
        with suppress(NodeError):
            status = await self._object("txpool_status")
            size = sum(quantity(status.get(part)) or 0 for part in ("pending", "queued"))
            if size <= _SMALL_POOL:
                pool = await self._object("txpool_content") if size else {}
                senders = (item for part in _objects([*pool.values()]) for item in part.items())
                return _in_pool([sent for sender, sent in senders if text(sender) == account])
        return None

    async def _narrow(self, account: str, nonce: int, blocks: range) -> range:
        """Bisects for the block that used `nonce`, as far as the node still has the state."""
        unused_at, used_by = blocks.start - 1, blocks[-1]
        # The newest block that is known to be too early or pruned.
        low = unused_at
        while used_by - low > 1:
            middle = (low + used_by) // 2
            count = await self._past_nonce(account, middle)
            if count is None:
                low = middle
            elif count > nonce:
                used_by = middle
            else:
                unused_at = low = middle
        return range(unused_at + 1, used_by + 1)

    async def _past_nonce(self, account: str, block: int) -> int | None:
        if (account, block) not in self._nonces:
            try:
                self._nonces[account, block] = await self.nonce(account, block)
            except NodeError as error:
                if error.is_general or error.fault is Fault.TIMEOUT:
                    raise
                self._nonces[account, block] = None
        return self._nonces[account, block]

    async def _sent_in(self, account: str, number: int) -> list[Transaction]:
        block = await self._object("eth_getBlockByNumber", hex(number), True)
        time = quantity(block.get("timestamp")) or 0
        sent = (tx for tx in _objects(block.get("transactions")) if text(tx.get("from")) == account)
        return [_transaction(entry)._replace(block=number, time=time) for entry in sent]

    async def _object(self, method: str, *params: object) -> dict[str, Any]:
        if not isinstance(reply := await self.request(method, *params), dict):
            raise NodeError(f"the reply to {method} is malformed")
        return reply


def _likely(blocks: range, paid_in: Sequence[range]) -> Iterator[int]:
    """Those of `blocks` in which a balance fell, or else all of them. Newest first."""
    spans = [range(max(s.start, blocks.start), min(s.stop, blocks.stop)) for s in paid_in]
    for span in reversed([span for span in spans if span] or [blocks]):
        yield from reversed(span)


def _objects(value: object) -> list[dict[str, Any]]:
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


def _in_pool(by_nonce: list[object]) -> list[Transaction]:
    entries = (entry for part in _objects(by_nonce) for entry in _objects([*part.values()]))
    return sorted(map(_transaction, entries), key=lambda transaction: transaction.nonce)


def _transaction(entry: dict[str, Any]) -> Transaction:
    return Transaction(
        "0x" + as_bytes(entry.get("hash")).hex()[:64],
        text(entry.get("from")),
        text(entry.get("to")),
        as_bytes(entry.get("input") or entry.get("data") or ""),
        quantity(entry.get("nonce")) or 0,
        quantity(entry.get("value")) or 0,
        quantity(entry.get("gas")) or 0,
        quantity(entry.get("maxFeePerGas") or entry.get("gasPrice")),
    )
