"""Chooses among a chain's endpoints: the first that works and is not behind."""

import asyncio
import logging
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from typing import Generic, TypeVar

from ..clock import Clock
from ..core.observations import Head
from .faults import Fault, NodeError
from .node import Node

log = logging.getLogger(__name__)
N = TypeVar("N", bound=Node)
T = TypeVar("T")

_MAX_REST = 60.0
# Load-balanced providers announce a block slightly before every backend has it.
_BACKEND_LAG = 0.25


class ChainError(Exception):
    """No endpoint gave a usable answer. The message has each one's reason."""


class Pool(Generic[N]):
    def __init__(self, nodes: Sequence[N], poll: float, suspect_after: float, clock: Clock) -> None:
        """A head older than `suspect_after` may be a frozen node, so the others are asked."""
        self._clock = clock
        self.nodes = nodes
        self.active = nodes[0]
        self.head: Head | None = None
        self._poll = poll
        self._suspect_after = suspect_after
        self._advanced_at = self._clock.wall()
        names = Counter(node.name for node in nodes)
        for position, node in enumerate(nodes, 1):
            if names[node.name] > 1:
                node.name += f"#{position}"

    async def read(self, state: Callable[[N, Head], Awaitable[T]]) -> tuple[Head, T]:
        """Reads `state` at the newest head to be found."""
        suspects: list[tuple[N, Head]] = []
        for node in self._in_order():
            # A second opinion is not worth a timeout on an endpoint that is known to be down.
            if suspects and self._clock.now() < node.rest_until:
                continue
            try:
                head = await self._head_of(node)
                if self._looks_frozen(head):
                    suspects.append((node, head))
                    continue
                result = await self._state_at(node, head, state)
            except NodeError as error:
                self._fail(node, error)
            else:
                return self._accept(node, head, suspects), result
        for node, head in sorted(suspects, key=lambda suspect: -suspect[1].number):
            try:
                result = await self._state_at(node, head, state)
            except NodeError as error:
                self._fail(node, error)
            else:
                return self._accept(node, head, suspects), result
        raise ChainError("; ".join(f"{node.name}: {node.error}" for node in self.nodes))

    async def ask(self, request: Callable[[N], Awaitable[T]]) -> T:
        """For logs, which some providers refuse while serving state well."""
        errors = []
        for node in sorted(self._in_order(), key=lambda node: node is not self.active):
            try:
                return await request(node)
            except NodeError as error:
                node.errors += 1
                errors.append(f"{node.name}: {error}")
        raise ChainError("; ".join(errors) or "every endpoint asked us to wait")

    async def close(self) -> None:
        for node in self.nodes:
            await node.close()

    def _in_order(self) -> list[N]:
        now = self._clock.now()
        willing = [node for node in self.nodes if now >= node.throttled_until]
        return sorted(willing, key=lambda node: now < node.rest_until)

    async def _head_of(self, node: N) -> Head:
        head = node.last_head = await node.head()
        seen = self.head
        # A lower block with a later time is a reorganisation or a reset chain, not lag.
        if seen and head.number < seen.number and head.time <= seen.time:
            raise NodeError(f"{seen.number - head.number} block(s) behind", Fault.BEHIND)
        return head

    def _looks_frozen(self, head: Head) -> bool:
        stood_since = self._advanced_at if head == self.head else head.time
        return self._clock.wall() - min(head.time, stood_since) > self._suspect_after

    async def _state_at(self, node: N, head: Head, state: Callable[[N, Head], Awaitable[T]]) -> T:
        try:
            return await state(node, head)
        except NodeError as error:
            if error.fault is not Fault.BEHIND:
                raise
        await asyncio.sleep(_BACKEND_LAG)
        return await state(node, head)

    def _accept(self, node: N, head: Head, suspects: list[tuple[N, Head]]) -> Head:
        for other, its_head in suspects:
            if its_head.number < head.number:
                behind = head.number - its_head.number
                self._fail(other, NodeError(f"{behind} block(s) behind", Fault.BEHIND))
        if node.error:
            log.info("%s works again", node.name)
        node.error, node.failures, node.rest_until = None, 0, 0.0
        if head != self.head:
            self._advanced_at = self._clock.wall()
        self.active, self.head = node, head
        return head

    def _fail(self, node: N, error: NodeError) -> None:
        if not node.failures:
            log.warning("%s: %s", node.name, error)
        node.error = str(error)
        node.errors += 1
        node.failures += 1
        now = self._clock.now()
        node.rest_until = now + min(_MAX_REST, self._poll * 2 ** min(node.failures, 10))
        node.throttled_until = now + min(_MAX_REST, error.retry_after or 0)
