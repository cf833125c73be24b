"""The two loops that read one chain: its state, and its logs."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from math import inf
from typing import Any, TypeVar

from ..chains.endpoints import ChainError
from ..chains.faults import Fault
from ..chains.logs import was_replaced
from ..clock import Clock
from ..core import words
from ..core.alerts import Transition
from ..core.cursor import Cursor
from ..core.engine import Engine
from ..core.observations import Head, Snapshot
from ..oracles.evm import EvmOracle
from ..rulebook.model import Chain
from .evm import EvmReader
from .flow import FlowReader
from .reader import Reader, Scan
from .relayers.watcher import RelayerWatcher

log = logging.getLogger(__name__)

# A deadline brings a poll forward, but no nearer to the last than this.
_MIN_GAP = 0.4
_RETRY_AFTER = 5.0
# Limits are strict, so a read exactly at a deadline would confirm nothing.
_PAST_DEADLINE = 0.01
_INSTANT = 0.001
_POLL_DEADLINES_A_SCAN = 10
_LONG_SCAN = 64
T = TypeVar("T")


def reader_for(chain: Chain, clock: Clock) -> Reader[Any]:
    return EvmReader(chain, clock) if chain.is_evm else FlowReader(chain, clock)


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
        self.monitor.coverage.scan_every = self._scan_every = chain.settings.scan_every()
        self._scanned_at = -inf
        self._were_logs_withheld = False
        self._clock = clock
        self._engine = engine
        self._commit = commit
        self._is_woken = False
        self._stirred = asyncio.Event()
        self._started_at = self._sleeps_until = -inf
        self._polled = asyncio.Event()
        self.relayers = [
            RelayerWatcher(oracle, self.monitor, reader.endpoints, reader.updates, commit, clock)
            for oracle in chain.oracles
            if isinstance(reader := self.reader, EvmReader) and isinstance(oracle, EvmOracle)
        ]

    def resume_from(self, cursor: Cursor | None) -> None:
        self.cursor = cursor
        # A BLIND that is open or pending may have been about logs.
        self._were_logs_withheld = self.monitor.is_unsettled
        for relayers in self.relayers:
            relayers.share_found()

    def wake(self) -> None:
        self._is_woken = True
        self._stirred.set()

    def follow_deadline(self) -> None:
        """Quotes and logs can bring the next poll forward while this sleeps."""
        if self._next_poll() < self._sleeps_until:
            self._stirred.set()

    async def poll_forever(self) -> None:
        while True:
            self._started_at, self._is_woken = self._clock.now(), False
            await self.poll()
            await self._sleep_until_due()

    async def scan_forever(self) -> None:
        while True:
            await self._polled.wait()
            self._polled.clear()
            await self.scan_if_due()
            self.follow_deadline()
            # A poll that came meanwhile may have shown updates whose logs are still unread.
            is_behind = self.reader.wants_scan and not self.monitor.coverage.scan_error
            for relayers in self.relayers:
                relayers.scanned(self.cursor.number if is_behind and self.cursor else inf)

    async def scan_if_due(self) -> None:
        # Polls keep no exact time, so one that comes a little early counts.
        waited = self._clock.now() - self._scanned_at + self.monitor.rule.poll / 2
        failed = self.monitor.coverage.scan_error is not None
        if self.reader.wants_scan or failed or waited >= self._scan_every:
            await self.catch_up()

    async def catch_up(self) -> None:
        while await self.scan():
            pass

    async def read(self) -> Snapshot:
        """Raises ChainError."""
        # The deadline is dated from the last reply, so it may be late by as long as that took.
        soon = self._clock.now() + self.poll_seconds + _MIN_GAP
        is_decisive = self.monitor.deadline() <= soon or self.monitor.time.stops_awaiting(soon)
        return await _within(self.monitor.rule.poll_deadline, self.reader.snapshot(is_decisive))

    async def poll(self) -> None:
        started = self._clock.now()
        try:
            snapshot = await self.read()
        except ChainError as error:
            self._commit(self._engine.observe_failure(self.name, str(error), self._clock.moment()))
        else:
            at = self._clock.moment()
            self._commit(self._engine.observe_snapshot(self.name, snapshot, started, at))
            self._polled.set()
            for relayers in self.relayers:
                relayers.polled(snapshot.head.number)
        self.polls += 1
        self.poll_seconds = self._clock.now() - started

    async def scan(self) -> bool:
        """Returns whether there is more to catch up on."""
        monitor, before = self.monitor, self.cursor
        if (head := monitor.time.head) is None:
            return False
        is_done = self._has_reached(head) and monitor.logs_through >= head.time
        if is_done and not (self.reader.wants_scan or monitor.coverage.scan_error):
            monitor.coverage.scanned(head.number)
            return False
        deadline = _POLL_DEADLINES_A_SCAN * monitor.rule.poll_deadline
        had_failed, self._scanned_at = monitor.coverage.scan_error, self._clock.now()
        try:
            scan = await _within(deadline, self._events(before, head))
        except ChainError as error:
            problem, has_more = str(error), False
            self._were_logs_withheld |= Fault.BEHIND in error.faults
        else:
            cursor = self.cursor = scan.cursor
            self._commit(monitor.observe_events(scan.events, cursor.number, cursor.time))
            moved = before is None or cursor.number != before.number
            problem, has_more = scan.problem, moved and cursor.number < head.number
        if problem:
            if not had_failed:
                log.warning("%s: cannot read events, polling carries on: %s", self.name, problem)
            monitor.coverage.scan_failed(problem)
        return has_more

    async def _events(self, cursor: Cursor | None, head: Head) -> Scan:
        scan = await self.reader.events(cursor, head)
        is_doubted, self._were_logs_withheld = self._were_logs_withheld, False
        if is_doubted and cursor and scan.cursor.number - cursor.number > _LONG_SCAN:
            # Logs may have come back part way, after earlier blocks were given as empty.
            with suppress(ChainError):
                again = await self.reader.events(cursor, head)
                return max(scan, again, key=lambda one: len(one.events))
        return scan

    def _has_reached(self, head: Head) -> bool:
        cursor = self.cursor
        return (
            cursor is not None and cursor.number == head.number and not was_replaced(cursor, head)
        )

    def _next_poll(self) -> float:
        monitor, poll, started = self.monitor, self.monitor.rule.poll, self._started_at
        if monitor.coverage.poll_error:
            return started + min(poll, _RETRY_AFTER)
        confirm_at = max(monitor.deadline() + _PAST_DEADLINE, started + _MIN_GAP)
        return min(started + min(poll, monitor.rule.max_head_age), confirm_at)

    async def _sleep_until_due(self) -> None:
        while not self._is_woken:
            self._sleeps_until = self._next_poll()
            if (left := self._sleeps_until - self._clock.now()) < _INSTANT:
                return
            self._stirred.clear()
            timer = asyncio.get_running_loop().call_later(left, self._stirred.set)
            await self._stirred.wait()
            timer.cancel()


async def _within(seconds: float, work: Awaitable[T]) -> T:
    """Each request has a timeout, but nothing else bounds what waits between requests."""
    try:
        async with asyncio.timeout(seconds):
            return await work
    except TimeoutError:
        raise ChainError(f"no result within {words.duration(seconds)}") from None
