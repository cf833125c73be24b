"""Keeps the history. It works from the core's journal, after the fact, and can stop no page."""

import asyncio
import logging
import sqlite3
from collections import Counter
from decimal import Decimal
from math import inf
from typing import NamedTuple

from ..clock import Clock
from ..core.engine import Engine
from ..core.journal import Journal, Judged, Polled
from ..delivery.matching import Filter
from ..history.notes import FeedNotes
from ..state.history_writer import Batch, Entry, HistoryWriter, Roster
from ..state.silences import Silence
from ..state.store import Store
from ..state.tally import Topic

log = logging.getLogger(__name__)
FLUSH_SECONDS = 3.0
# The pause grows from this, so that even a run of seconds is on record if it is killed.
_FIRST_FLUSH_SECONDS = 0.25
# A write costs by the feed, hardly by the note. With this many notes a flush, most are skipped.
_MANY_NOTES, _SKIPPED_WHEN_BUSY = 100, 9
_MAX_UNWRITTEN = 100_000
_STOP_SECONDS = 2.0
# A larger change in the wall clock's lead over the steady one means that it was set.
_CLOCK_STEP = 2.0


class _Watch(NamedTuple):
    since: float
    until: float
    clock_lead: float
    is_in_doubt: bool


class Recorder:
    def __init__(self, store: Store, clock: Clock) -> None:
        self._store, self._clock = store, clock
        self._writer = HistoryWriter(store.path)
        self._engine = Engine([], [])
        self._journal: Journal = []
        self._feeds: dict[str, FeedNotes] = {}
        self._watches: dict[str, _Watch] = {}
        self._silences: list[Silence] | None = None
        # By oracle and relayer, the running total that has been noted.
        self._spent: dict[tuple[str, str], Decimal] = {}
        # The thread works on `_writing`, and nothing else touches that until it has ended.
        self._waiting, self._writing = Batch(), Batch()
        self._write: asyncio.Task[None] | None = None
        # How many flushes are left out after the last one.
        self._skipped = 0
        self._error: str | None = None

    def follow(self, engine: Engine) -> None:
        """At the start and after each reload, once the engine has its stored state."""
        self._take_notes()
        self._engine, self._watches, self._silences = engine, {}, None
        feeds = [feed for feed in engine.feeds.values() if feed.rule.alerting]
        write = self._waiting.entries.append
        self._feeds = {feed.rule.subject: FeedNotes(feed.rule, write) for feed in feeds}
        for chain in engine.chains.values():
            chain.journal = self._journal
        for feed in feeds:
            feed.journal = self._journal
        self._spent = {(oracle, relayer): total for _, oracle, relayer, total in self._totals()}
        self._start_afresh()

    async def record_forever(self) -> None:
        pause = _FIRST_FLUSH_SECONDS
        while True:
            self.flush(may_skip=pause == FLUSH_SECONDS)
            for _ in range(self._skipped):
                await asyncio.sleep(pause)
                # All at once, they would hold up a poll.
                self._take_notes()
            await asyncio.sleep(pause)
            pause = min(1.1 * pause, FLUSH_SECONDS)

    def flush(self, may_skip: bool = False) -> asyncio.Task[None]:
        """Returns the write that is under way."""
        self._take_notes()
        is_busy = len(self._waiting.entries) > _MANY_NOTES * (1 + self._skipped)
        self._skipped = _SKIPPED_WHEN_BUSY if may_skip and is_busy else 0
        if self._write is None or self._write.done():
            self._writing.entries += self._waiting.entries
            for key, (until, next_due) in self._waiting.watches.items():
                later = self._skipped * FLUSH_SECONDS if next_due > until else 0
                self._writing.watches[key] = until, next_due + later
            self._waiting.clear()
            if len(self._writing.entries) + len(self._writing.watches) > self._room():
                self._writing = Batch()
                self._start_afresh()
            self._write = asyncio.create_task(self._write_out())
        elif len(self._waiting.entries) > self._room():
            self._waiting.clear()
            self._start_afresh()
        return self._write

    async def close(self) -> None:
        if self._write:
            await asyncio.wait([self._write], timeout=_STOP_SECONDS)
        done, _ = await asyncio.wait([self.flush()], timeout=_STOP_SECONDS)
        if done:
            self._writer.close()

    def _room(self) -> int:
        return _MAX_UNWRITTEN + 10 * len(self._feeds)

    async def _write_out(self) -> None:
        try:
            await asyncio.to_thread(self._writer.write, self._writing, self._clock.wall())
        except Exception as error:
            if str(error) != self._error:
                is_a_bug = not isinstance(error, sqlite3.Error)
                log.warning("the history cannot be written: %s", error, exc_info=is_a_bug)
            self._error = str(error)
        else:
            self._error = None

    def _start_afresh(self) -> None:
        """Whatever was not written before now counts as unwatched."""
        time = self._clock.wall()
        subjects: dict[str, tuple[str, str]] = {}
        for name, chain in self._engine.chains.items():
            for oracle, monitor in chain.oracles.items():
                ours = [feed.rule.subject for feed in monitor.feeds if feed.rule.alerting]
                subjects |= dict.fromkeys([oracle, *ours], (name, oracle))
        self._watches = {}
        self._waiting.entries.append(Roster(time, subjects))
        for feed in self._feeds.values():
            feed.restate(time)

    def _take_notes(self) -> None:
        journal, self._journal[:] = self._journal[:], []
        try:
            self._note_journal(journal)
            self._note_outages()
            self._note_silences()
            self._note_gas()
        except Exception:
            log.exception("part of the history is lost")
            self._start_afresh()

    def _note_journal(self, journal: Journal) -> None:
        for item in journal:
            if isinstance(item, Judged):
                feed = self._feeds[item.subject]
                watch = self._watches.get(feed.chain)
                feed.judged(item, watch.since if watch else inf)
            elif isinstance(item, Polled):
                self._note_poll(item)
            else:
                self._feeds[item.subject].missed(item.since)

    def _note_poll(self, poll: Polled) -> None:
        chain, (now, wall) = self._engine.chains[poll.chain], poll.at
        watch = self._watches.get(poll.chain)
        feeds = (self._feeds[subject] for subject in chain.feeds if subject in self._feeds)
        was_set = watch and abs(wall - now - watch.clock_lead) > _CLOCK_STEP
        if was_set or not watch or watch.is_in_doubt != poll.is_in_doubt:
            for feed in feeds:
                if was_set:
                    feed.restate(wall)
                feed.doubt(wall, poll.is_in_doubt)
        since = wall if was_set or not watch or poll.follows_a_break else watch.since
        self._watches[poll.chain] = _Watch(since, wall, wall - now, poll.is_in_doubt)
        next_due = wall + chain.coverage.max_state_age + 2 * FLUSH_SECONDS
        self._waiting.watches[poll.chain, since] = wall, next_due

    def _note_outages(self) -> None:
        """No later poll will extend these watches, so `report` need not wait for one."""
        for name, watch in self._watches.items():
            if self._engine.chains[name].coverage.poll_error:
                self._waiting.watches[name, watch.since] = watch.until, watch.until

    def _note_silences(self) -> None:
        time = self._clock.wall()
        if (silences := self._store.silences(time)) == self._silences:
            return
        self._silences = silences
        for subject, notes in self._feeds.items():
            kinds = set[str](self._engine.feeds[subject].kinds)
            is_silenced = any(
                Filter((), s.subjects).fits(subject) and (not s.kinds or kinds & set(s.kinds))
                for s in silences
            )
            notes.hold(time, Topic.SILENCED, is_silenced)

    def _note_gas(self) -> None:
        """Oracles that share a relayer share what it spends equally."""
        totals, time = self._totals(), self._clock.wall()
        sharers = Counter((chain, relayer) for chain, _, relayer, _ in totals)
        for chain, oracle, relayer, total in totals:
            if (noted := self._spent.get((oracle, relayer))) != total:
                self._spent[oracle, relayer] = total
                spent = max(total - (noted or 0), Decimal(0)) / sharers[chain, relayer]
                self._waiting.entries.append(Entry(oracle, time, Topic.GAS, str(spent)))

    def _totals(self) -> list[tuple[str, str, str, Decimal]]:
        return [
            (name, oracle, relayer, spending.totals[-1][1] if spending.totals else Decimal(0))
            for name, chain in self._engine.chains.items()
            for oracle, monitor in chain.oracles.items()
            for relayer, spending in monitor.memory.spending.items()
        ]
