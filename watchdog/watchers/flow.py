"""Reads a Flow chain. An abort ends a whole script, so each feed gets its own."""

import asyncio

from ..chains.faults import NodeError
from ..chains.flow import MAX_EVENT_RANGE, FlowNode, ScriptAborted
from ..clock import Clock
from ..core.cursor import Cursor
from ..core.observations import Head, Reading, Snapshot
from ..oracles.base import Feed
from ..oracles.flow import Flow, FlowFeed
from ..rulebook.model import Chain
from .reader import Found, Reader

_SCRIPTS_AT_ONCE = 4


class FlowReader(Reader[FlowNode]):
    def __init__(self, chain: Chain, clock: Clock) -> None:
        super().__init__(
            chain,
            [FlowNode(url, chain.settings.timeout, clock) for url in chain.settings.rpc],
            clock,
        )
        self._oracles = [oracle for oracle in chain.oracles if isinstance(oracle, Flow)]

    async def _read(self, node: FlowNode, head: Head) -> Snapshot:
        slots = asyncio.Semaphore(_SCRIPTS_AT_ONCE)

        async def read(oracle: Flow, feed: Feed[FlowFeed]) -> tuple[str, Reading]:
            try:
                async with slots:
                    result = await node.run(oracle.script, oracle.arguments(feed), head.number)
            except ScriptAborted as abort:
                return feed.subject, Reading(invalid=f"The read aborts: {abort}")
            return feed.subject, oracle.read(feed, result, head.time)

        reads = [asyncio.create_task(read(o, feed)) for o in self._oracles for feed in o.feeds]
        try:
            return Snapshot(head, dict(await asyncio.gather(*reads)))
        finally:
            for task in reads:
                task.cancel()

    async def events(self, cursor: Cursor | None, head: Head) -> tuple[Found, Cursor]:
        # Sealed blocks are final, so there is nothing to overlap or rewind.
        if cursor is None or cursor.number >= head.number:
            return [], Cursor(head.number, head.time)
        return await self.pool.ask(lambda node: self._scan(node, cursor, head))

    async def _scan(self, node: FlowNode, cursor: Cursor, head: Head) -> tuple[Found, Cursor]:
        first = min(cursor.resume_at(head), head.number)
        last = min(head.number, first + MAX_EVENT_RANGE - 1)
        notices: Found = []
        for event_type in {name: None for oracle in self._oracles for name in oracle.event_types}:
            events, covered = await node.events(event_type, first, last)
            # A node that lists only blocks with events says nothing about how far it has got.
            if covered < last and (await node.head()).number < last:
                raise NodeError(f"has not sealed block {last} yet")
            notices += [
                (oracle.name, oracle.notice(event_type, event.fields, event.time))
                for event in events
                for oracle in self._oracles
                if event_type in oracle.event_types
            ]
        return notices, Cursor(last, cursor.time_of(last, head))
