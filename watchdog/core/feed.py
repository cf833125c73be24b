"""Follows one feed: runs its checks on what `intake.py` has taken in."""

from collections.abc import Mapping, Sequence
from math import inf

from .alerts import Health, Kind, Transition, Verdict
from .checks import checks_for, ruled_out
from .checks.age import stale
from .checks.calm import PASS_WHEN_CALM, is_calm, is_near_market
from .checks.evidence import Evidence
from .checks.gap import delayed
from .intake import FeedIntake
from .journal import Journal, Judged, Missed
from .memory import Served
from .observations import Event, Logged, Reading, ReadTime, Reference
from .rates import follow_rate
from .rules import FeedRule


class FeedMonitor(FeedIntake):
    def __init__(self, rule: FeedRule, references: Mapping[str, Reference]) -> None:
        checks = checks_for(rule)
        kinds = dict.fromkeys([*checks, Kind.JUMP, Kind.RECONFIGURED])
        super().__init__(rule, references, kinds if rule.alerting else ())
        self.journal: Journal | None = None
        # The checks that lacked evidence when they last ran, each with the reason.
        self.lacking: Mapping[Kind, str] = {}
        # Since when they have lacked it for a reason that no other kind of alert tells of.
        self.unexplained_since: float | None = None
        # Whether the last poll showed it, and its checks left nothing open, pending or waiting.
        self.is_settled = False
        # Whether a JUMP is waiting to be judged.
        self.needs_a_quote = False
        self._awaits_reference = False
        self._checks = [(kind, judge) for kind, judge in checks.items() if kind in self.kinds]
        self._calm_checks = [check for check in self._checks if check[1] not in PASS_WHEN_CALM]

    @property
    def is_lagging(self) -> bool:
        """Whether the market has left it behind, so that DELAYED is waiting out its hold."""
        return self._tracker.is_holding(Kind.DELAYED)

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
            self._is_out_of_sight, self.is_settled = True, False
            if self.journal is not None:
                self.journal.append(Missed(self.rule.subject, read.wall_time(self.read_at)))
            if not events or self.reading is None:
                return []
            return self._check(read, self.reading, self._take_events(events, read), logs_through)
        news = self._take_reading(reading, read)
        if events:
            news = [*dict.fromkeys(news + self._take_events(events, read))]
        return self._check(read, reading, news, logs_through)

    def catch_up(
        self, read: ReadTime, events: Sequence[Event], logs_through: float
    ) -> list[Transition]:
        """As `update`, for a feed of which nothing else has changed."""
        news = self._take_events(events, read)
        # Most logs only repeat what a poll has shown.
        has_news = news or self._flagged or any(type(event) is not Logged for event in events)
        if not (has_news and self.reading):
            return []
        return self._check(read, self.reading, [*dict.fromkeys(news)], logs_through)

    def verdicts(self, evidence: Evidence) -> dict[Kind, Verdict]:
        return {kind: judge(evidence) for kind, judge in self._checks}

    def evidence(self, read: ReadTime, logs_through: float = inf) -> Evidence | None:
        return self.reading and self._evidence(self.reading, read, logs_through)

    def never_checked(self) -> dict[str, str]:
        """The checks that cannot run with these rules or this contract."""
        return {**ruled_out(self.rule), **dict(self.reading.checks_off if self.reading else ())}

    def anticipate(self, read: ReadTime) -> float:
        """Times DELAYED from when the reference moved. Returns when the next read is needed."""
        if self.needs_a_quote or (self._awaits_reference and self._has_references()):
            return read.chain_time
        rule, reading = self.rule, self.reading
        if reading is None or rule.reference is None or Kind.DELAYED not in self.kinds:
            return inf
        if self.is_settled and is_near_market(rule, reading, self._references[rule.reference]):
            return inf
        verdict, due = delayed(self._evidence(reading, read)), None
        if verdict.health is Health.HEALTHY:
            self._tracker.release(Kind.DELAYED)
        elif verdict.health is Health.FAILING:
            self.is_settled = False
            due = self._tracker.hold(Kind.DELAYED, verdict, read.at.now)
        if due is None or Kind.DELAYED in self.alerts:
            return inf
        return max(min(due + read.offset, verdict.recheck), read.chain_time)

    def _check(
        self, read: ReadTime, reading: Reading, news: list[Served], logs_through: float
    ) -> list[Transition]:
        evidence, arrivals = self._evidence(reading, read, logs_through), self._arrivals
        if news:
            arrivals.add(news, evidence)
        if self.is_settled and is_calm(evidence, arrivals.waiting, arrivals.recent):
            checks = self._calm_checks
            arrivals.pass_standing(evidence)
        else:
            checks = self._checks
            self._judge_prices(evidence, news)
        if news:
            arrivals.trim(evidence)
            self._mark_changed()
        verdicts = {kind: judge(evidence) for kind, judge in checks}
        transitions = self._settle(verdicts, read, self.rule.clear_after)
        self.due, self.needs_a_quote = min(self.due, arrivals.due), arrivals.is_urgent
        self.is_settled = not (
            self._tracker.is_unsettled or arrivals.waiting or self._is_out_of_sight
        )
        self._note_lacking(verdicts, read.at.now)
        if self.journal is not None:
            # The history counts stale time even where the alert is switched off.
            age = verdicts.get(Kind.STALE) or stale(evidence)
            self.due = min(self.due, age.recheck)
            self.journal.append(Judged(evidence, age, news, not self._is_out_of_sight))
        return transitions

    def _judge_prices(self, evidence: Evidence, news: list[Served]) -> None:
        """Each new price is judged once, whether or not it still stands."""
        memory, arrivals = self.memory, self._arrivals
        if self.rule.is_rate and (news or memory.rate is None):
            for fault in follow_rate(self.rule, memory, news, evidence.chain_time):
                self._flag(Kind.JUMP, fault)
            if memory.rate:
                self._mark_changed()
        if news or arrivals.waiting or memory.missed_market:
            before = len(arrivals.waiting), memory.missed_market
            for kind, fault in arrivals.judge(evidence):
                self._flag(kind, fault)
            if before != (len(arrivals.waiting), memory.missed_market):
                self._mark_changed()

    def _has_references(self) -> bool:
        found = (self._references.get(name) for name in self.rule.references())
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
