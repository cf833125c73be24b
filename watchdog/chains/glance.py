"""A poll in one request: Multicall3 gives the block's number and time along with the state."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from ..core.observations import Head
from .abi import Call, call, uint
from .batches import Batcher, Results
from .evm import MAX_BLOCK_TIME, EvmNode
from .faults import Fault, NodeError

_COMPARE_EVERY = 600
_REST_AFTER_A_REFUSAL = 60
_HEAD_GETTERS = ("getBlockNumber()", "getCurrentBlockTimestamp()", "getLastBlockHash()")


class Glance(NamedTuple):
    # It has no hash, which a block cannot know of itself.
    head: Head
    # As much as one batch could tell. The rest is to be read at `head`.
    results: Results
    # Whether the previous poll's block is known to have left the chain.
    reorganised: bool = False


class Glancer:
    def __init__(self, node: EvmNode, batcher: Batcher) -> None:
        self._node = node
        self._batcher = batcher
        self._compare_at = -inf
        # On Arbitrum, for one, contracts see another chain's block numbers.
        self._matches_headers = False

    async def glance(self, calls: Sequence[Call], previous: Head | None) -> Glance:
        """Asks for the header instead at first, after a failure, and where Multicall3 is no use."""
        node = self._node
        is_due = node.clock.now() > self._compare_at
        if previous and node.last_head and not node.failures and (is_due or self._matches_headers):
            try:
                glance = await self._in_one_request(calls, previous)
                if is_due:
                    await self._compare(glance)
                if glance and self._matches_headers:
                    return glance
            except NodeError as error:
                if not error.is_general and error.fault is not Fault.TIMEOUT:
                    self._distrust_for(_REST_AFTER_A_REFUSAL)
                elif not error.may_be_about_size:
                    raise
        return Glance(await node.head(), Results())

    async def _in_one_request(self, calls: Sequence[Call], previous: Head) -> Glance | None:
        batcher = self._batcher
        if not (batcher.multicall and (batchable := batcher.batchable(calls))):
            return None
        head_calls = [call(batcher.multicall, getter) for getter in _HEAD_GETTERS]
        head_calls.append(
            call(batcher.multicall, "getBlockHash(uint256)", max(0, previous.number - 1))
        )
        batch = batchable[: max(0, batcher.size.value - len(head_calls))]
        if not batch:
            return None
        *answers, number, time, parent, ancestor = await batcher.aggregate(
            [*batch, *head_calls], "latest"
        )
        block, seconds = uint(number), uint(time)
        if block is None or seconds is None or seconds > MAX_BLOCK_TIME:
            return None
        results = Results()
        batcher.accept(batch, answers, results)
        moved = bool(previous.parent and _hash(ancestor) not in ("", previous.parent))
        return Glance(Head(block, seconds, "", _hash(parent)), results, moved)

    async def _compare(self, glance: Glance | None) -> None:
        self._distrust_for(_COMPARE_EVERY)
        if glance:
            header = await self._node.block(hex(glance.head.number))
            self._matches_headers = glance.head in (
                header._replace(hash=""),
                Head(header.number, header.time),
            )

    def _distrust_for(self, seconds: float) -> None:
        self._compare_at, self._matches_headers = self._node.clock.now() + seconds, False


def _hash(answer: bytes | None) -> str:
    """The EVM gives zero for a block that is over 256 back."""
    return f"0x{value:064x}" if (value := uint(answer)) else ""
