"""Follows one feed: keeps its recent past and runs its checks."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from math import inf

from .alerts import Health, Kind, Severity, Transition, Verdict, failing
from .checks import checks_for, ruled_out
from .checks.cache import FROZEN_AFTER_REPEATS, fallback_used
from .checks.evidence import Evidence
from .checks.gap import delayed, gap
from .checks.jump import find_jump, jumped
from .checks.validity import not_positive
from .market import ALWAYS_OPEN, Session
from .memory import NEWS_SECONDS
from .monitor import ContractMonitor
from .observations import (
    Earlier,
    Event,
    Fallback,
    Logged,
    Notice,
    Reading,
    ReadTime,
    Recovery,
    Reference,
    Update,
)
from .rules import FeedRule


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
        # The checks that lacked evidence when they last ran, each with the reason.
        self.lacking: Mapping[Kind, str] = {}
        # Since when they have lacked it for a reason that no other kind of alert tells of.
        self.unexplained_since: float | None = None
        self._awaits_reference = False
        self._references = references
        self._reference_names = tuple(sorted(rule.references()))
        self._checks = [(kind, judge) for kind, judge in checks.items() if kind in self.kinds]
        self._block_time = -inf
        # The update time of a price that was not positive. Its log must not raise INVALID again.
        self._invalid_at: float | None = None
        self._inputs: object = None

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
            if not events or (reading := self.reading) is None:
                return []
        else:
            self.read_at = read.at.now
        previous_at, self._block_time = self._block_time, read.head.time
        if not events and self._can_skip(read, reading, logs_through):
            return []
        self._observe(reading, read, previous_at)
        for event in events:
            self._observe_event(event, read)
        verdicts = self.verdicts(self._evidence(reading, read, logs_through))
        transitions = self._settle(verdicts, read, self.rule.clear_after)
        self._note_lacking(verdicts, read.at.now)
        return transitions

    def _can_skip(self, read: ReadTime, reading: Reading, logs_through: float) -> bool:
        """The one place where an unchanged feed is skipped.

        Checks are pure functions of `Evidence`, and these are all its parts that come from
        outside, except the time, which `due` covers.
        """
        rule, names, tracker = self.rule, self._reference_names, self._tracker
        inputs = (
            reading,
            names and [self._references.get(name) for name in names],
            rule.market and self._session(read),
            rule.cache and logs_through,
        )
        unchanged, self._inputs = inputs == self._inputs, inputs
        return unchanged and read.chain_time < self.due and not (tracker.alerts or tracker.holds)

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
        if Kind.DELAYED not in self.kinds or not (evidence := self.evidence(read)):
            return inf
        verdict = delayed(evidence)
        if verdict.health is Health.HEALTHY:
            self._tracker.release(Kind.DELAYED)
        elif verdict.health is Health.FAILING:
            due = self._tracker.hold(Kind.DELAYED, verdict, read.at.now)
            if due is not None and Kind.DELAYED not in self.alerts:
                return max(due + read.offset, read.chain_time)
        return inf

    def _evidence(self, reading: Reading, read: ReadTime, logs_through: float = inf) -> Evidence:
        rule, references, price = self.rule, self._references, reading.price
        return Evidence(
            rule,
            reading,
            self.memory,
            self.alerts,
            read.chain_time,
            read.offset,
            self._session(read),
            price if price is not None and price > 0 else None,
            self._usable_time(reading, read),
            references.get(rule.reference) if rule.reference else None,
            references.get(rule.peg) if isinstance(rule.peg, str) else None,
            references.get(rule.token) if rule.token else None,
            logs_through,
        )

    def _session(self, read: ReadTime) -> Session:
        market = self.rule.market
        return market.session(max(read.at.wall, read.chain_time)) if market else ALWAYS_OPEN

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

    def _observe(self, reading: Reading, read: ReadTime, previous_at: float) -> None:
        previous, self.reading = self.reading, reading
        # A timestamp from the future becomes usable with no change in the reading.
        if reading == previous and Kind.INVALID not in self.alerts:
            return
        if reading.identity and (previous is None or reading.identity != previous.identity):
            self._identify(reading.identity)
        price, updates = reading.price, self.memory.updates
        if price is None or price <= 0:
            self._invalid_at = reading.updated_at
            return
        if reading.live:
            if updates and updates[-1].price == price:
                return
            if previous and updates and previous.price == updates[-1].price:
                # The old price stood until the last read, however long ago it first appeared.
                held = Update(max(previous_at, updates[-1].time), updates[-1].price)
                self.memory.remember(held, self.rule.jump.window)
            self._record(Update(read.head.time, price), read)
        elif (updated_at := self._usable_time(reading, read)) is not None:
            if updates and updates[-1].time > updated_at:
                self.memory.forget_after(updated_at)
            self._record(Update(updated_at, price), read)

    def _observe_event(self, event: Event, read: ReadTime) -> None:
        if isinstance(event, Earlier):
            self._note_source(event.event)
            return
        is_news = read.chain_time - event.time <= NEWS_SECONDS
        if isinstance(event, Logged):
            update = event.update
            if not is_news or update.time > read.chain_time + self.rule.clock_skew:
                return
            if update.price > 0:
                self._record(update, read)
            elif update.time != self._invalid_at:
                fault = failing(Severity.CRITICAL, not_positive(update.price), update._asdict())
                self._flag(Kind.INVALID, fault)
        elif isinstance(event, Notice):
            if is_news:
                self._flag_notice(event)
        else:
            self._note_source(event)
            if isinstance(event, Fallback) and is_news:
                self._flag(Kind.CACHE_FALLBACK, fallback_used(self.rule, event))

    def _note_source(self, event: Fallback | Recovery) -> None:
        self.memory.fallback = event if isinstance(event, Fallback) else None
        self._changed = True

    def _usable_time(self, reading: Reading, read: ReadTime) -> float | None:
        time, latest = reading.updated_at, read.chain_time + self.rule.clock_skew
        return time if time is not None and 0 < time <= latest else None

    def _record(self, update: Update, read: ReadTime) -> None:
        rule, updates = self.rule, self.memory.updates
        position = self.memory.remember(update, rule.jump.window)
        if position is None or self.reading is None:
            return
        self._changed = True
        market = self._evidence(self.reading, read).market_price() if rule.reference else None
        jump = find_jump(update, reversed(updates[:position]), rule.jump)
        if jump and read.chain_time - update.time <= NEWS_SECONDS:
            self._flag(Kind.JUMP, jumped(jump, market, rule.divergence))
        if rule.reference and not rule.constant and not self.reading.live:
            self._count_repeats(position, market)

    def _count_repeats(self, position: int, market: Decimal | None) -> None:
        memory, limit = self.memory, self.rule.deviation
        price = memory.updates[-1].price
        if position < len(memory.updates) - 1:
            # A log that arrived after a later poll only lengthens the run it belongs to.
            memory.repeats += all(update.price == price for update in memory.updates[position:])
        elif position and memory.updates[position - 1].price == price:
            memory.repeats += 1
        else:
            memory.repeats, memory.repeat_reference, memory.frozen = 1, None, False
        if market is None or limit is None:
            return
        if memory.repeat_reference is None:
            memory.repeat_reference = market
        elif memory.repeats >= FROZEN_AFTER_REPEATS:
            moved = abs(gap(memory.repeat_reference, market)) > limit
            memory.frozen = memory.frozen or (moved and abs(gap(price, market)) > limit)
