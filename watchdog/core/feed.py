"""Follows one feed: runs its checks on what `intake.py` has taken in."""

from collections.abc import Mapping, Sequence
from math import inf

from .alerts import Health, Kind, Transition, Verdict
from .checks import checks_for, ruled_out
from .checks.age import stale
from .checks.calm import calm_until, is_near_market
from .checks.evidence import Evidence
from .checks.gap import delayed
from .intake import FeedIntake
from .journal import Condition, Journal, Missed, condition_of, judged
from .memory import Served
from .observations import Event, Logged, Reading, ReadTime, Reference
from .rates import follow_rate
from .rules import FeedRule

# An open alert's text holds ages, so it is renewed this often even if nothing else changes.
_RENEW_ALERTS_AFTER = 4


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
        # Until this chain time, it need not be judged on the same evidence. It is infinite while
        # the last poll showed the feed and its checks left nothing open, pending or waiting.
        self.rests_until = -inf
        # Whether a JUMP is waiting to be judged.
        self.needs_a_quote = False
        self._awaits_reference = False
        self._checks = [(kind, judge) for kind, judge in checks.items() if kind in self.kinds]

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
            self._is_out_of_sight, self.rests_until = True, -inf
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
    ) -> list[Transition] | None:
        """As `update`, for a feed of which nothing else has changed. None if it was not judged."""
        news = self._take_events(events, read)
        # Most logs only repeat what a poll has shown.
        has_news = news or self._flagged or any(type(event) is not Logged for event in events)
        if not (has_news and self.reading):
            return None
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
        market = self._references[rule.reference]
        if self.rests_until == inf and is_near_market(rule, reading, market):
            return inf
        verdict, due = delayed(self._evidence(reading, read)), None
        if verdict.health is Health.HEALTHY:
            self._tracker.release(Kind.DELAYED)
        elif verdict.health is Health.FAILING:
            self.rests_until = -inf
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
            self._mark_changed()
        is_clear = self.rests_until == inf and not (self.lacking or self._flagged or self._untold)
        if is_clear and (due := calm_until(evidence, arrivals.waiting, arrivals.recent)):
            arrivals.pass_standing()
            self.due, transitions = due, []
            if self.journal is not None:
                self.journal.append(judged(evidence, Condition.FRESH, news))
        else:
            transitions = self._run_checks(evidence, read, news)
        if news:
            arrivals.trim(evidence)
        return transitions

    def _run_checks(
        self, evidence: Evidence, read: ReadTime, news: list[Served]
    ) -> list[Transition]:
        self._judge_prices(evidence, news)
        verdicts, arrivals = self.verdicts(evidence), self._arrivals
        transitions = self._settle(verdicts, read, self.rule.clear_after)
        self.due, self.needs_a_quote = min(self.due, arrivals.due), arrivals.is_urgent
        if arrivals.waiting or self._is_out_of_sight:
            self.rests_until = -inf
        elif self._tracker.is_unsettled:
            self.rests_until = read.chain_time + _RENEW_ALERTS_AFTER if self.alerts else -inf
        else:
            self.rests_until = inf
        self._note_lacking(verdicts, read.at.now)
        if self.journal is not None:
            # The history counts stale time even where the alert is switched off.
            age = verdicts.get(Kind.STALE) or stale(evidence)
            self.due = min(self.due, age.recheck)
            condition = None if self._is_out_of_sight else condition_of(evidence, age)
            self.journal.append(judged(evidence, condition, news))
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
