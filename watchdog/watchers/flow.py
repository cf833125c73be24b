"""Reads a Flow chain. An abort ends a whole script, so each feed gets its own."""

import asyncio
from functools import partial
from math import inf

from ..chains.endpoints import ChainError
from ..chains.faults import Fault, NodeError
from ..chains.flow import FlowEvent, FlowNode, ScriptAborted
from ..clock import Clock
from ..core.cursor import Cursor
from ..core.observations import Head, Reading, Snapshot
from ..oracles.base import Feed
from ..oracles.flow import Flow, FlowFeed
from ..rulebook.model import Chain
from .reader import Reader, Scan

_SCRIPTS_AT_ONCE = 4
# A script that hangs holds its poll up, so it is not tried on every one.
_HUNG_SCRIPT_RESTS = 30
# With these, the access node is up and speaks of the script or the node that ran it.
_EXECUTION_FAULTS = (400, 500)


class FlowReader(Reader[FlowNode]):
    def __init__(self, chain: Chain, clock: Clock) -> None:
        nodes = [FlowNode(url, chain.settings, clock) for url in chain.settings.rpc]
        super().__init__(chain, nodes, clock)
        self._oracles = [oracle for oracle in chain.oracles if isinstance(oracle, Flow)]
        self._last: Snapshot | None = None
        self._hung: dict[tuple[FlowNode, str], tuple[float, NodeError]] = {}
        # The last block whose event was passed on, by type: some types may be ahead of the cursor.
        self._told: dict[str, int] = {}

    async def _read(self, node: FlowNode, head: Head) -> Snapshot:
        if self._last and self._last.head == head and not self._last.unread:
            return self._last
        feeds = [(oracle, feed) for oracle in self._oracles for feed in oracle.feeds]
        readings: dict[str, Reading] = {}
        errors: dict[str, NodeError] = {}
        slots = asyncio.Semaphore(_SCRIPTS_AT_ONCE)

        async def read(oracle: Flow, feed: Feed[FlowFeed]) -> None:
            try:
                async with slots:
                    readings[feed.subject] = await self._read_feed(node, head, oracle, feed)
            except NodeError as error:
                errors[feed.subject] = error

        async with asyncio.TaskGroup() as group:
            for pair in feeds:
                group.create_task(read(*pair))
        for error in errors.values():
            blames_endpoint = error.status not in _EXECUTION_FAULTS or error.fault is Fault.BEHIND
            if blames_endpoint and not readings:
                self._hung.clear()
                raise error
        unread = {subject: f"{node.name}: {error}" for subject, error in errors.items()}
        self._last = Snapshot(head, readings, unread=unread)
        return self._last

    async def _read_feed(
        self, node: FlowNode, head: Head, oracle: Flow, feed: Feed[FlowFeed]
    ) -> Reading:
        rests_until, last_error = self._hung.get((node, feed.subject), (-inf, None))
        if last_error and node.clock.now() < rests_until:
            raise last_error.with_traceback(None)
        try:
            result = await node.run(oracle.script, oracle.arguments(feed), head.number)
        except ScriptAborted as abort:
            return Reading(invalid=f"The read aborts: {abort}")
        except NodeError as error:
            if error.fault is Fault.TIMEOUT:
                self._hung[node, feed.subject] = node.clock.now() + _HUNG_SCRIPT_RESTS, error
            raise
        return oracle.read(feed, result, head.time)

    async def events(self, cursor: Cursor | None, head: Head) -> Scan:
        # Sealed blocks are final, so there is nothing to overlap or rewind.
        if cursor is None or cursor.number >= head.number:
            self._told.clear()
            return Scan([], Cursor(head.number, head.time))
        try:
            return await self.endpoints.ask(partial(self._scan, cursor, head))
        except ChainError as error:
            # Events often trail the head. If they stay behind, the age of the cursor shows it.
            if set(error.faults) == {Fault.BEHIND}:
                return Scan([], cursor)
            raise

    async def _scan(self, cursor: Cursor, head: Head, node: FlowNode) -> Scan:
        first, reached = min(cursor.resume_at(head), head.number), head.number
        events: list[FlowEvent] = []
        for event_type in {name: None for oracle in self._oracles for name in oracle.event_types}:
            found, covered = await _events(node, event_type, first, head)
            events += [event for event in found if event.height > self._told.get(event_type, -1)]
            reached = min(reached, covered)
        if reached < first and not events:
            raise NodeError(f"has no events for block {first} yet", Fault.BEHIND)
        events.sort(key=lambda event: event.height)
        self._told |= {event.type: event.height for event in events}
        return Scan(
            [
                (oracle.name, oracle.notice(event.type, event.fields, event.time))
                for event in events
                for oracle in self._oracles
                if event.type in oracle.event_types
            ],
            Cursor(reached, cursor.time_of(reached, head)),
        )


async def _events(
    node: FlowNode, event_type: str, first: int, head: Head
) -> tuple[list[FlowEvent], int]:
    """Asks for fewer blocks after each refusal."""
    has_shrunk = False
    while True:
        size = min(head.number - first + 1, node.event_range.value)
        try:
            return await node.events(event_type, first, first + size - 1, head.number)
        except NodeError as error:
            if error.may_be_about_size and size > 1:
                # `Pace` has waited already, so size is the cause if one block passes at once.
                await node.events(event_type, first, first, head.number)
                node.pace.rate.reset()
            elif error.is_general or size == 1:
                if has_shrunk and not error.is_general:
                    node.event_range.reset()
                raise
            node.event_range.lower(size)
            has_shrunk = True
