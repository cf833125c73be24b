"""Drives the core over recorded prices, with no knowledge of the future."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from heapq import merge
from math import inf, nan
from operator import itemgetter
from typing import Any

from ..core.alerts import Alert, Health, Kind, Transition
from ..core.checks.age import stale
from ..core.feed import FeedMonitor
from ..core.memory import NEWS_SECONDS
from ..core.observations import Head, Moment, Reading, ReadTime, Reference, Update
from ..core.rules import FeedRule
from ..delivery.incidents import Pager
from .past_incidents import Incidents
from .recorded_reference import JUST_AFTER, Step

# A hole longer than both this and ten heartbeats is missing data, not a stall. Prices are not
# compared across it.
_MISSING_DATA = 7 * 86400


class PackedLine(Sequence[tuple[float, float]]):
    """Times with prices, in 16 bytes each. NaN is no price."""

    def __init__(self, times: Iterable[float] = (), prices: Iterable[float] = ()) -> None:
        self.times, self.prices = array("d", times), array("d", prices)

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, index: Any) -> Any:
        found = self.times[index], self.prices[index]
        return PackedLine(*found) if isinstance(index, slice) else found

    def __iter__(self) -> Iterator[tuple[float, float]]:
        return zip(self.times, self.prices, strict=True)


class Replay:
    def __init__(self, rule: FeedRule) -> None:
        # These two fill as `run` goes.
        self.incidents = Incidents(all_of_feeds=True)
        self.reference = PackedLine()
        self._references: dict[str, Reference] = {}
        self._feed = FeedMonitor(rule, self._references)
        self._pager = Pager()
        self._worst: dict[Kind, Alert] = {}
        self._end = inf

    def run(self, updates: Sequence[Update], reference: Iterable[Step]) -> Iterator[Transition]:
        feed, now, reading = self._feed, -inf, None
        self._end = updates[-1].time
        longest_stall = max(_MISSING_DATA, 10 * (feed.rule.heartbeat or 0))
        prices = ((update.time, update) for update in updates)
        steps: Iterable[tuple[float, Update | Reference | None]]
        steps = merge(reference, prices, key=itemgetter(0))
        for time, step in steps:
            if time > self._end:
                return
            while now <= feed.due < time:
                now = min(time, feed.due + JUST_AFTER)
                yield from self._check(now, reading)
            now = time
            if isinstance(step, Update):
                self._note_longest_silence(now)
                if reading and now - (reading.updated_at or now) > longest_stall:
                    feed.lost_sight(now)
                reading = Reading(step.price, step.time)
            else:
                self._move_reference(step, now)
            yield from self._check(now, reading)

    def _move_reference(self, value: Reference | None, time: float) -> None:
        self._references.clear()
        if value and (name := self._feed.rule.reference):
            self._references[name] = value
        # Scattered venues give no trusted price, but the checks still go by their majority.
        bounds = value and value.bounds
        self.reference.times.append(time)
        self.reference.prices.append(float(bounds.low + bounds.high) / 2 if bounds else nan)

    def _check(self, time: float, reading: Reading | None) -> list[Transition]:
        feed = self._feed
        with self._waiting_for_the_next_row(time):
            transitions = feed.update(_read_at(time), reading)
        transitions = self._pager.mark(transitions, {a.key: a for a in feed.alerts.values()}, time)
        for transition in transitions:
            self.incidents.add(transition.record())
            self._worst.pop(transition.alert.kind, None)
        for kind, alert in feed.alerts.items():
            worst = self._worst.get(kind)
            if worst is None or (alert.size or 0) > (worst.size or 0):
                self._worst[kind] = alert
                self.incidents.still_open(alert, time)
        return transitions

    @contextmanager
    def _waiting_for_the_next_row(self, time: float) -> Iterator[None]:
        """The agent asks its venues about a JUMP at once, and gives up after a minute.

        A file cannot be asked, so that minute starts anew at each check until a later row is
        known. The true start is put back afterwards, since it dates the alert.
        """
        reference = next(iter(self._references.values()), None)
        starts = {}
        if reference and self._feed.needs_a_quote and time < self._end:
            for served in self._feed.memory.updates:
                is_unanswered = reference.as_of <= served.appeared > time - NEWS_SECONDS
                if is_unanswered and served.waiting_since is not None:
                    starts[served], served.waiting_since = served.waiting_since, time
        yield
        for served, start in starts.items():
            if served.waiting_since is not None:
                served.waiting_since = start

    def _note_longest_silence(self, time: float) -> None:
        """STALE is at its worst just before the update that ends it, when no check runs."""
        feed = self._feed
        if (alert := feed.alerts.get(Kind.STALE)) and (evidence := feed.evidence(_read_at(time))):
            verdict = stale(evidence)
            if verdict.health is Health.FAILING:
                latest = replace(alert, summary=verdict.summary, details=dict(verdict.details))
                self.incidents.still_open(latest, time)


def _read_at(time: float) -> ReadTime:
    return ReadTime(Moment(time, time), Head(0, time), time)
