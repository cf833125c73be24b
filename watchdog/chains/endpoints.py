"""Chooses among a chain's endpoints: the first that works and is not behind."""

import asyncio
import logging
from collections import Counter
from collections.abc import Awaitable, Callable, Collection, Sequence
from functools import partial
from math import inf
from typing import Generic, TypeVar

from ..clock import Clock
from ..core.observations import Head, Snapshot
from .faults import Fault, NodeError
from .node import Node

log = logging.getLogger(__name__)
N = TypeVar("N", bound=Node)
T = TypeVar("T")

_MAX_REST = 60.0
# Load-balanced providers announce a block slightly before every backend has it.
_BACKEND_LAG = 0.25
_SECOND_OPINION_EVERY = 60
# A resting endpoint may be back, so a decisive read asks it too, but holds an alert only this long.
_RESTING_TIMEOUT = 2.0


class ChainError(Exception):
    """No endpoint gave a usable answer. The message has each one's reason."""

    def __init__(self, message: str, faults: Collection[Fault] = ()) -> None:
        super().__init__(message)
        self.faults = faults


class Endpoints(Generic[N]):
    def __init__(self, nodes: Sequence[N], poll: float, suspect_after: float, clock: Clock) -> None:
        """When heads fall `suspect_after` behind the time that has passed, others are asked."""
        self._clock = clock
        self.nodes = nodes
        self.active = nodes[0]
        self.head: Head | None = None
        self._poll = poll
        self._suspect_after = suspect_after
        # The smallest age that a head has had, on elapsed time: how a current node looks.
        self._usual_age = inf
        self._compared_at = -inf
        names = Counter(node.name for node in nodes)
        for position, node in enumerate(nodes, 1):
            if names[node.name] > 1:
                node.name += f"#{position}"

    async def read(
        self,
        head_of: Callable[[N], Awaitable[Head]],
        state: Callable[[N, Head], Awaitable[Snapshot]],
        is_decisive: bool = False,
    ) -> Snapshot:
        """Reads `state` at the newest head to be found, from the endpoint that reads the most.

        A decisive read may raise an alert, so it takes no one endpoint's word for a standstill.
        """
        suspects: list[tuple[N, Head]] = []
        read: list[tuple[N, Snapshot]] = []

        async def reads_all(node: N, head: Head) -> bool:
            try:
                read.append((node, await _despite_lag(partial(state, node, head))))
            except NodeError as error:
                self._fail(node, error)
                return False
            return not read[-1][1].unread

        for node in self._in_order():
            is_long_shot = bool(suspects or read) and self._clock.now() < node.rest_until
            if is_long_shot and (read or not is_decisive):
                continue
            try:
                async with asyncio.timeout(_RESTING_TIMEOUT if is_long_shot else None):
                    head = node.last_head = await head_of(node)
                self._refuse_if_behind(head, read[-1][1].head if read else self.head)
            except TimeoutError:
                # It may only be slow, so its rest is not made longer.
                continue
            except NodeError as error:
                self._fail(node, error)
                continue
            stands = self.head is not None and head.number == self.head.number
            if self._looks_frozen(head) or (is_decisive and stands):
                suspects.append((node, head))
            elif await reads_all(node, head):
                break
        if not read:
            for node, head in sorted(suspects, key=lambda suspect: -suspect[1].number):
                if (not read or head.number >= read[0][1].head.number) and await reads_all(
                    node, head
                ):
                    break
        if not read:
            raise ChainError("; ".join(f"{node.name}: {node.error}" for node in self.nodes))
        node, snapshot = min(read, key=lambda pair: len(pair[1].unread))
        self._accept(node, snapshot.head, suspects)
        return snapshot

    async def ask(self, request: Callable[[N], Awaitable[T]]) -> T:
        """For logs, which some providers refuse while serving state well."""
        errors, faults, now = [], set(), self._clock.now()

        def rank(node: N) -> tuple[bool, bool]:
            return now - node.refused_at < _MAX_REST, node is not self.active

        for node in sorted(self._in_order(), key=rank):
            if now < node.refuses_until:
                continue
            try:
                return await _despite_lag(partial(request, node))
            except NodeError as error:
                node.errors += 1
                node.refused_at = self._clock.now()
                node.refuses_until = node.refused_at + min(_MAX_REST, error.retry_after or 0)
                errors.append(f"{node.name}: {error}")
                faults.add(error.fault)
        raise ChainError("; ".join(errors) or "every endpoint asked us to wait", faults)

    async def close(self) -> None:
        for node in self.nodes:
            await node.close()

    def _in_order(self) -> list[N]:
        now = self._clock.now()
        willing = [node for node in self.nodes if now >= node.throttled_until]
        return sorted(willing, key=lambda node: now < node.rest_until)

    def _refuse_if_behind(self, head: Head, seen: Head | None) -> None:
        # A lower block with a later time is a reorganisation or a reset chain, not lag.
        if seen and head.number < seen.number and head.time <= seen.time:
            raise NodeError(f"{seen.number - head.number} block(s) behind", Fault.BEHIND)

    def _looks_frozen(self, head: Head) -> bool:
        now = self._clock.now()
        if now - head.time - self._usual_age > self._suspect_after:
            return True
        # Only the wall clock hints at a node that lagged from the start, and it may be wrong.
        is_old = self._clock.wall() - head.time > self._suspect_after
        return is_old and now - self._compared_at > _SECOND_OPINION_EVERY

    def _accept(self, node: N, head: Head, suspects: list[tuple[N, Head]]) -> None:
        for other, its_head in suspects:
            if its_head.number < head.number:
                behind = head.number - its_head.number
                self._fail(other, NodeError(f"{behind} block(s) behind", Fault.BEHIND))
        if node.error:
            log.info("%s works again", node.name)
        node.error, node.failures, node.rest_until = None, 0, 0.0
        now = self._clock.now()
        if suspects:
            self._compared_at = now
        if self.head is None or (head.number, head.time) != (self.head.number, self.head.time):
            # If no endpoint has a newer block than this new one, its age is the usual one now.
            age = now - head.time
            self._usual_age = age if suspects else min(age, self._usual_age)
        self.active, self.head = node, head

    def _fail(self, node: N, error: NodeError) -> None:
        if not node.failures:
            log.warning("%s: %s", node.name, error)
        node.error = str(error)
        node.errors += 1
        node.failures += 1
        now = self._clock.now()
        node.rest_until = now + min(_MAX_REST, self._poll * 2 ** min(node.failures, 10))
        node.throttled_until = now + min(_MAX_REST, error.retry_after or 0)


async def _despite_lag(request: Callable[[], Awaitable[T]]) -> T:
    try:
        return await request()
    except NodeError as error:
        if error.fault is not Fault.BEHIND:
            raise
    await asyncio.sleep(_BACKEND_LAG)
    return await request()
