"""Follows one feed: keeps its recent past and runs its checks."""

from collections.abc import Mapping, Sequence
from math import inf

from .alerts import Health, Kind, Transition, Verdict
from .checks import checks_for, ruled_out
from .checks.age import stale
from .checks.cache import fallback_used
from .checks.evidence import Evidence, gather, session_at, usable_time
from .checks.gap import delayed
from .checks.validity import invalid
from .journal import Journal, Judged, Missed
from .memory import NEWS_SECONDS, Saved, Served
from .monitor import ContractMonitor
from .observations import (
    Change,
    Earlier,
    Event,
    Fallback,
    Logged,
    Moment,
    Notice,
    Reading,
    ReadTime,
    Recovery,
    Reference,
    Update,
)
from .price_queue import PriceQueue
from .rates import follow_rate
from .rules import FeedRule
from .stream import file_computed, file_logged, file_polled


class FeedMonitor(ContractMonitor):
    def __init__(self, rule: FeedRule, references: Mapping[str, Reference]) -> None:
        checks = checks_for(rule)
        kinds = dict.fromkeys([*checks, Kind.JUMP, Kind.RECONFIGURED])
        super().__init__(
            f"feed/{rule.subject}",
            rule.subject,
            rule.place,
            rule.overrides,
            kinds if rule.alerting else (),
            rule.source,
        )
        self.rule = rule
        self.reading: Reading | None = None
        self.read_at = -inf
        self.journal: Journal | None = None
        # The checks that lacked evidence when they last ran, each with the reason.
        self.lacking: Mapping[Kind, str] = {}
        # Since when they have lacked it for a reason that no other kind of alert tells of.
        self.unexplained_since: float | None = None
        self._awaits_reference = False
        self._references = references
        self._reference_names = tuple(sorted(rule.references()))
        self._checks = [(kind, judge) for kind, judge in checks.items() if kind in self.kinds]
        self._arrivals = PriceQueue()
        # Of the last poll that showed the feed, and whether any has been missed since.
        self._block_time = self._seen_until = 0.0
        self._is_out_of_sight = False
        # The update time of a price that was not positive. Its log must not raise INVALID again.
        self._invalid_at: float | None = None
        # What the checks last ran on, if that left nothing open or pending.
        self._settled: Reading | None = None
        self._context: object = None
        self._has_context = bool(self._reference_names or rule.market or rule.cache)
        # Whether a JUMP is waiting to be judged.
        self.needs_a_quote = False

    @property
    def is_lagging(self) -> bool:
        """Whether the market has left it behind, so that DELAYED is waiting out its hold."""
        return self._tracker.is_holding(Kind.DELAYED)

    def restore(self, saved: Saved, at: Moment) -> list[Transition]:
        transitions = super().restore(saved, at)
        self._arrivals = PriceQueue(self.memory.updates)
        if not self.rule.is_rate:
            self.memory.rate = None
        return transitions

    def lost_sight(self, chain_time: float) -> None:
        """No poll has shown the feed since then."""
        self._is_out_of_sight = True
        if not self._seen_until and self.memory.updates:
            self._block_time = self._seen_until = max(chain_time, self.memory.updates[-1].appeared)

    def update(
        self,
        read: ReadTime,
        reading: Reading | None,
        events: Sequence[Event] = (),
        logs_through: float = inf,
    ) -> list[Transition]:
        """Takes in what a poll or a log scan found. `reading` is None if the poll missed it."""
        if reading is None:
            self._tracker.pause(max(0, self.read_at))
            self._is_out_of_sight, self._settled = True, None
            if self.journal is not None:
                self.journal.append(Missed(self.rule.subject, read.wall_time(self.read_at)))
            if not events or (reading := self.reading) is None:
                return []
            last_polled = self._block_time
        else:
            if self._is_out_of_sight:
                self._regain_sight(read)
            last_polled, self._block_time = self._block_time, read.head.time
            self.read_at, self._seen_until = read.at.now, read.chain_time
        is_unchanged = self._can_skip(read, reading, logs_through)
        if is_unchanged and not events:
            return []
        news = self._observe(reading, read, last_polled)
        if events:
            news = [*dict.fromkeys(news + self._observe_events(events, read))]
        # Most logs only repeat what a poll has shown.
        if is_unchanged and not (news or self._flagged) and all(type(e) is Logged for e in events):
            return []
        return self._check(read, reading, news, logs_through)

    def _check(
        self, read: ReadTime, reading: Reading, news: list[Served], logs_through: float
    ) -> list[Transition]:
        if self.rule.is_rate and (news or self.memory.rate is None):
            for fault in follow_rate(self.rule, self.memory, news, read.chain_time):
                self._flag(Kind.JUMP, fault)
            if self.memory.rate:
                self._mark_changed()
        evidence, arrivals = self._evidence(reading, read, logs_through), self._arrivals
        if news or arrivals.waiting or self.memory.missed_market:
            arrivals.add(news, evidence)
            before = len(arrivals.waiting), self.memory.missed_market
            for kind, fault in arrivals.judge(evidence):
                self._flag(kind, fault)
            if news or before != (len(arrivals.waiting), self.memory.missed_market):
                self._mark_changed()
        verdicts = self.verdicts(evidence)
        transitions = self._settle(verdicts, read, self.rule.clear_after)
        self.due, self.needs_a_quote = min(self.due, arrivals.due), arrivals.is_urgent
        self._settled = None if self.is_unsettled or self._is_out_of_sight else reading
        self._note_lacking(verdicts, read.at.now)
        if self.journal is not None:
            # The history counts stale time even where the alert is switched off.
            age = verdicts.get(Kind.STALE) or stale(evidence)
            self.due = min(self.due, age.recheck)
            self.journal.append(Judged(evidence, age, news, not self._is_out_of_sight))
        return transitions

    def _can_skip(self, read: ReadTime, reading: Reading, logs_through: float) -> bool:
        """The one place where an unchanged feed is skipped.

        Checks are pure functions of `Evidence`, and these are all its parts that come from
        outside, except the time, which `due` covers.
        """
        if self._has_context:
            rule, before = self.rule, self._context
            self._context = (
                *map(self._references.get, self._reference_names),
                rule.market and session_at(rule, read),
                rule.cache and logs_through,
            )
            if self._context != before:
                return False
        return read.chain_time < self.due and (reading is self._settled or reading == self._settled)

    def verdicts(self, evidence: Evidence) -> dict[Kind, Verdict]:
        return {kind: judge(evidence) for kind, judge in self._checks}

    def evidence(self, read: ReadTime, logs_through: float = inf) -> Evidence | None:
        return self.reading and self._evidence(self.reading, read, logs_through)

    def never_checked(self) -> dict[str, str]:
        """The checks that cannot run with these rules or this contract."""
        return {**ruled_out(self.rule), **dict(self.reading.checks_off if self.reading else ())}

    def anticipate(self, read: ReadTime) -> float:
        """Times DELAYED from when the reference moved. Returns when the next read is needed."""
        if self._awaits_reference and self._has_references():
            return read.chain_time
        if self.needs_a_quote:
            return read.chain_time
        if Kind.DELAYED not in self.kinds or self._is_plainly_on_time():
            return inf
        if not (evidence := self.evidence(read)):
            return inf
        verdict = delayed(evidence)
        if verdict.health is Health.HEALTHY:
            self._tracker.release(Kind.DELAYED)
        elif verdict.health is Health.FAILING:
            due = self._tracker.hold(Kind.DELAYED, verdict, read.at.now)
            if due is not None and Kind.DELAYED not in self.alerts:
                return max(min(due + read.offset, verdict.recheck), read.chain_time)
        return inf

    def _is_plainly_on_time(self) -> bool:
        """Spares `anticipate` the whole check for nearly every quote."""
        reading, reference = self._settled, self._references.get(self.rule.reference or "")
        if not (reading and reading.price and reference and reference.price) or self.is_unsettled:
            return False
        is_near = abs(reference.price - reading.price) <= self.rule.band * reading.price
        return is_near and reading.reference_factor is None

    def _evidence(self, reading: Reading, read: ReadTime, logs_through: float = inf) -> Evidence:
        memory, references = self.memory, self._references
        return gather(self.rule, reading, memory, self.alerts, references, read, logs_through)

    def _has_references(self) -> bool:
        found = (self._references.get(name) for name in self._reference_names)
        return all(reference and reference.price is not None for reference in found)

    def _note_lacking(self, verdicts: Mapping[Kind, Verdict], now: float) -> None:
        lacking = {kind: v.summary for kind, v in verdicts.items() if v.lacks_evidence}
        if lacking and self.reading:
            for kind, _ in self.reading.checks_off:
                lacking.pop(kind, None)  # type: ignore[call-overload]
        self.lacking = lacking
        self._awaits_reference = bool(lacking) and not self._has_references()
        if not lacking or Kind.INVALID in self.alerts or self._awaits_reference:
            self.unexplained_since = None
        elif self.unexplained_since is None:
            self.unexplained_since = now

    def _regain_sight(self, read: ReadTime) -> None:
        """Prices are not compared across a stretch that logs will not fill in."""
        self._is_out_of_sight = False
        if read.chain_time - self._seen_until > max(self.rule.jump.window, NEWS_SECONDS):
            self.memory.updates, self._arrivals = [], PriceQueue()
            self.reading, self._settled, self._block_time = None, None, 0

    def _observe(self, reading: Reading, read: ReadTime, last_polled: float) -> list[Served]:
        previous, self.reading = self.reading, reading
        # A timestamp from the future becomes usable with no change in the reading.
        if reading == previous and Kind.INVALID not in self.alerts:
            return []
        if reading.identity and (previous is None or reading.identity != previous.identity):
            self._identify(reading.identity, read.head, reading.superseded)
        price, stream, head = reading.price, self.memory.updates, read.head
        if price is None or price <= 0:
            self._invalid_at = reading.updated_at
        elif reading.live:
            stood = previous is not None and previous.price is not None
            return file_computed(
                stream, Update(head.time, price), head, last_polled if stood else 0
            )
        elif (updated_at := usable_time(self.rule, reading.updated_at, read)) is not None:
            return file_polled(stream, Update(updated_at, price), head, last_polled)
        else:
            self._invalid_at = reading.updated_at
        return []

    def _observe_events(self, events: Sequence[Event], read: ReadTime) -> list[Served]:
        prices = []
        for event in events:
            if isinstance(event, Earlier):
                self._note_source(event.event)
                continue
            if isinstance(event, Change):
                self._note_change(event)
                continue
            is_news = read.chain_time - event.time <= NEWS_SECONDS
            if isinstance(event, Logged):
                if is_news and self._is_usable(event.update, read):
                    prices.append(event)
            elif isinstance(event, Notice):
                if is_news:
                    self._flag_notice(event)
            else:
                self._note_source(event)
                if isinstance(event, Fallback) and is_news:
                    self._flag(Kind.CACHE_FALLBACK, fallback_used(self.rule, event))
        return file_logged(self.memory.updates, prices, read.head)

    def _is_usable(self, logged: Update, read: ReadTime) -> bool:
        """Raises INVALID for a logged price that is not, unless a poll has done so."""
        if logged.price > 0 and usable_time(self.rule, logged.time, read):
            return True
        if logged.time != self._invalid_at:
            self._flag(
                Kind.INVALID, invalid(self._evidence(Reading(logged.price, logged.time), read))
            )
        return False

    def _note_source(self, event: Fallback | Recovery) -> None:
        self.memory.fallback = event if isinstance(event, Fallback) else None
        self._mark_changed()
