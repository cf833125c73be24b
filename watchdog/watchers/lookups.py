"""What a log does not say: its block's time, and its transaction's calldata."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from math import inf
from typing import TypeVar

from ..chains.endpoints import ChainError, Endpoints
from ..chains.evm import EvmNode, as_bytes
from ..chains.faults import NodeError
from ..clock import Clock
from ..core.memory import NEWS_SECONDS
from ..core.observations import Head

_REMEMBERED = 1024
# Every feed's logs wait this long for a transaction that no endpoint gives.
_PATIENCE = 15
_AT_ONCE = 4
T = TypeVar("T")


class BlockTimes:
    def __init__(self, endpoints: Endpoints[EvmNode]) -> None:
        self._endpoints = endpoints
        self._known: dict[int, float] = {}

    def note(self, head: Head, reorganised: bool = False) -> None:
        if reorganised:
            self._known.clear()
        self._known[head.number] = head.time
        if len(self._known) > _REMEMBERED:
            del self._known[next(iter(self._known))]

    async def of(self, blocks: Iterable[int]) -> Mapping[int, float]:
        """Stops at a failure, as a price with an estimated time is better than a late one."""
        times = {block: self._known.get(block, 0) for block in sorted(blocks, reverse=True)}

        async def fetch(block: int) -> None:
            self.note(head := await self._endpoints.ask(partial(EvmNode.block, tag=hex(block))))
            times[block] = head.time

        await _until_one_fails(fetch, [block for block, time in times.items() if not time])
        return times


class Calldata:
    """Remembers what it found, so that a scan which fails part way loses nothing."""

    def __init__(self, endpoints: Endpoints[EvmNode], clock: Clock, may_give_up: bool) -> None:
        self._endpoints = endpoints
        self._clock = clock
        self._patience = _PATIENCE if may_give_up else inf
        self._known: dict[str, bytes] = {}
        self._failing_since = inf
        # The last transaction that was given up on, and when.
        self._lost: tuple[str, float] | None = None

    async def of_all(self, transactions: Sequence[str]) -> dict[str, bytes]:
        """Raises NodeError at first. If failures go on, one is empty and `problem` tells."""
        wanted = dict.fromkeys(transactions)
        unknown = [one for one in wanted if one not in self._known]
        if len(unknown) > 1 and self._failing_since == inf:
            await _until_one_fails(self._fetch, unknown[:_REMEMBERED])
        return {one: await self._of(one) for one in wanted}

    async def _of(self, transaction: str) -> bytes:
        if transaction not in self._known:
            try:
                await self._fetch(transaction)
            except ChainError as error:
                now = self._clock.now()
                self._failing_since = min(now, self._failing_since)
                if now - self._failing_since < self._patience:
                    raise NodeError(_problem(error)) from None
                self._lost = transaction, now
        return self._known.get(transaction, b"")

    async def problem(self) -> str:
        if self._lost and self._clock.now() - self._lost[1] < NEWS_SECONDS:
            try:
                await self._fetch(self._lost[0])
            except ChainError as error:
                return _problem(error)
        return ""

    async def _fetch(self, transaction: str) -> None:
        self._known[transaction] = await self._endpoints.ask(partial(_input_of, transaction))
        self._failing_since, self._lost = inf, None
        if len(self._known) > _REMEMBERED:
            del self._known[next(iter(self._known))]


async def _until_one_fails(fetch: Callable[[T], Awaitable[None]], items: Sequence[T]) -> None:
    """A few at once, or behind a slow endpoint the logs would fall ever further behind."""
    with suppress(ChainError):
        for start in range(0, len(items), _AT_ONCE):
            group = map(fetch, items[start : start + _AT_ONCE])
            for error in filter(None, await asyncio.gather(*group, return_exceptions=True)):
                raise error


async def _input_of(transaction: str, node: EvmNode) -> bytes:
    reply = await node.request("eth_getTransactionByHash", transaction)
    if not isinstance(reply, dict):
        raise NodeError("the transaction is malformed")
    return as_bytes(reply.get("input", reply.get("data")))


def _problem(error: ChainError) -> str:
    return f"a logged price is only in its transaction, which cannot be read: {error}"
