"""The two loops that watch one chain."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ..chains.pool import ChainError
from ..clock import Clock
from ..core.alerts import Transition
from ..core.cursor import Cursor
from ..core.engine import Engine
from ..core.observations import Head
from ..oracles.evm import EvmOracle
from ..rulebook.model import Chain
from .evm import EvmReader
from .flow import FlowReader
from .reader import Reader

log = logging.getLogger(__name__)

# References move deadlines while the poller sleeps, so it looks at them this often.
_GLANCE = 0.4
_RETRY_AFTER = 5.0
# Limits are strict, so a read exactly at a deadline would confirm nothing.
_PAST_DEADLINE = 0.01


def reader_for(chain: Chain, clock: Clock) -> Reader[Any]:
    return (
        EvmReader(chain, clock)
        if isinstance(chain.oracles[0], EvmOracle)
        else FlowReader(chain, clock)
    )


class Watcher:
    def __init__(
        self, chain: Chain, engine: Engine, commit: Callable[[list[Transition]], None], clock: Clock
    ) -> None:
        """`commit` is called after every change, with no await in between."""
        self.name = chain.rule.name
        self.reader = reader_for(chain, clock)
        self.monitor = engine.chains[self.name]
        self.cursor_key = f"{self.name}/{chain.settings.chain_id}"
        self.cursor: Cursor | None = None
        self.polls = 0
        self.poll_seconds = 0.0
        self.scan_error: str | None = None
        self._clock = clock
        self._engine = engine
        self._commit = commit
        self._woken = asyncio.Event()
        self._polled = asyncio.Event()

    def wake(self) -> None:
        self._woken.set()

    async def poll_forever(self) -> None:
        while True:
            started = self._clock.now()
            self._woken.clear()
            await self.poll()
            await self._sleep_until_due(started)

    async def scan_forever(self) -> None:
        while True:
            await self._polled.wait()
            self._polled.clear()
            await self.catch_up()

    async def catch_up(self) -> None:
        while await self.scan():
            pass

    async def poll(self) -> None:
        started = self._clock.now()
        try:
            snapshot = await self.reader.snapshot()
        except ChainError as error:
            self._commit(self._engine.observe_failure(self.name, str(error), self._clock.now()))
        else:
            self._commit(self._engine.observe_snapshot(self.name, snapshot, self._clock.now()))
            self._polled.set()
        self.polls += 1
        self.poll_seconds = self._clock.now() - started

    async def scan(self) -> bool:
        """Returns whether there is more to catch up on."""
        head, before = self.monitor.head, self.cursor
        if head is None or (self._has_reached(head) and self.monitor.logs_through >= head.time):
            return False
        try:
            events, self.cursor = await self.reader.events(before, head)
        except ChainError as error:
            if self.scan_error is None:
                log.warning("%s: cannot read events, polling carries on: %s", self.name, error)
            self.scan_error = str(error)
            return False
        self.scan_error = None
        self._commit(self.monitor.observe_events(events, self.cursor.time))
        moved = before is None or self.cursor.number > before.number
        return moved and self.cursor.number < head.number

    def _has_reached(self, head: Head) -> bool:
        cursor = self.cursor
        return (
            cursor is not None and cursor.number == head.number and cursor.hash in ("", head.hash)
        )

    async def _sleep_until_due(self, started: float) -> None:
        monitor, poll = self.monitor, self.monitor.rule.poll
        while not self._woken.is_set():
            due = started + (min(poll, _RETRY_AFTER) if monitor.error else poll)
            if not monitor.error:
                due = min(due, max(monitor.deadline() + _PAST_DEADLINE, started + _GLANCE))
            now = self._clock.now()
            # A clock that was set back must not stop the watch for as long.
            if not started <= now < due:
                return
            with suppress(TimeoutError):
                async with asyncio.timeout(min(_GLANCE, due - now)):
                    await self._woken.wait()
