"""Follows one chain, and applies each read of it to its oracles and feeds."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import inf

from .agenda import Agenda
from .alerts import Alert, Kind, Severity, Transition, failing, healthy
from .causes import Siblings, likely_cause
from .chain_time import ChainTime
from .checks.liveness import liveness
from .coverage import Coverage
from .feed import FeedMonitor
from .journal import Journal, Polled
from .memory import Saved
from .monitor import Monitor
from .observations import Event, Moment, Reading, ReadTime, Reference, Snapshot
from .oracle import NOT_UPDATING, OracleMonitor
from .relayer import Survey
from .rules import ChainRule

# `Saved.watched_until` is stored this often. A restart counts the rest as unwatched.
_SAVE_EVERY = 30
# A provider that fails on and off is one BLIND, not many.
_BLIND_CLEARS_AFTER = 60


class ChainMonitor(Monitor):
    def __init__(self, rule: ChainRule, references: Mapping[str, Reference]) -> None:
        kinds = (Kind.CHAIN_HALTED, Kind.RPC_DOWN, Kind.BLIND)
        super().__init__(f"chain/{rule.name}", rule.name, rule.place, rule.overrides, kinds)
        self.rule = rule
        self.oracles = {oracle.name: OracleMonitor(oracle, references) for oracle in rule.oracles}
        self.feeds = {
            feed.rule.subject: feed for oracle in self.oracles.values() for feed in oracle.feeds
        }
        self.time = ChainTime(rule.blind_after, rule.max_head_age)
        self.coverage = Coverage(rule, self.time)
        # The last poll that worked.
        self.read: ReadTime | None = None
        self.watched_until = self._saved_until = self._seen_until = 0.0
        # Logs have been read up to this block time.
        self.logs_through = -inf
        # By feed, the references whose next quote a JUMP is waiting for.
        self.awaited: dict[str, set[str]] = {}
        self.journal: Journal | None = None
        # The feeds that the last poll missed, or that lack evidence for a check.
        self._in_doubt: dict[str, FeedMonitor] = {}
        self._agenda = Agenda(self.feeds.values())
        self._snapshot: Snapshot | None = None
        # The chain time at which a read is next needed: for CHAIN_HALTED, and for anything.
        self._halt_due = self._due = inf
        self._last_halt: Alert | None = None
        self._halted_at = -inf

    def saved(self) -> Saved:
        return replace(
            super().saved(),
            watched_until=self.watched_until,
            seen_until=self._seen_until,
            lead=self.time.lead,
            slight_skew=self.time.slight_skew,
        )

    def restore(self, saved: Saved, at: Moment) -> list[Transition]:
        self.watched_until = self._saved_until = min(saved.watched_until, at.now)
        self._seen_until, self.time.lead = saved.seen_until, saved.lead
        self.time.slight_skew = saved.slight_skew
        return super().restore(saved, at)

    def stop_waiting(self) -> None:
        super().stop_waiting()
        self.coverage.look_once()

    def chain_time(self, now: float) -> float:
        """An estimate, for display. Checks use only the time that a read has confirmed."""
        return now + self.read.offset if self.read else now

    def read_as_of(self, at: Moment) -> ReadTime | None:
        """The last read, carried forward by `chain_time`."""
        return self.read and self.read._replace(at=at, chain_time=self.chain_time(at.now))

    def absorb(self, snapshot: Snapshot, asked_at: float, at: Moment) -> list[Transition]:
        """Takes in a poll and judges the chain itself. `evaluate` judges what is on it."""
        coverage, unwatched = self.coverage, at.now - self.watched_until
        is_back = bool(not self.read or coverage.poll_error or unwatched > coverage.max_state_age)
        if is_back:
            for monitor in (*self.oracles.values(), *self.feeds.values()):
                monitor.missed(self.watched_until)
            for feed in self.feeds.values():
                feed.lost_sight(self._seen_until)
            self._agenda.skip_none()
        if Kind.RPC_DOWN in self.alerts and Kind.BLIND not in self.alerts:
            coverage.outage_ended()
            self._tracker.release(Kind.BLIND)
        read = self.read = self.time.observe(snapshot.head, asked_at, at)
        coverage.polled(snapshot.unread, asked_at, *at)
        if self.journal is not None:
            self.journal.append(Polled(self.rule.name, at, is_back, coverage.doubts_head))
        self._snapshot, self.watched_until, self._seen_until = snapshot, at.now, read.chain_time
        if at.now - self._saved_until > _SAVE_EVERY:
            self._saved_until = at.now
            self._mark_changed()
        if halt := self._halt():
            self._last_halt, self._halted_at = halt, at.now
        verdict = liveness(
            self.rule,
            self.time,
            read,
            snapshot.sequencer,
            halted_at_block=halt.details.get("block") if halt else None,
            patient=self._tracker.patient,
        )
        self._halt_due = verdict.recheck
        return self.judge(Kind.RPC_DOWN, healthy({}), at) + self.judge(
            Kind.CHAIN_HALTED, verdict, at
        )

    def fail(self, error: str, at: Moment) -> list[Transition]:
        """Nothing else is judged: failing to read is neither health nor a feed's fault."""
        self.coverage.poll_failed(error, at.now)
        lost = f"{len(self.feeds)} feed(s) are not watched" if self.oracles else "no pool is read"
        summary = f"No endpoint answers, so {lost}. {error}"
        verdict = failing(Severity.CRITICAL, summary, {}, hold=self.rule.down_after)
        return self.judge(Kind.RPC_DOWN, verdict, at)

    def observe_events(
        self, events: Iterable[tuple[str, Event]], block: int, block_time: float
    ) -> list[Transition]:
        """`events` are all that happened up to that block."""
        self.logs_through = block_time
        self.coverage.scanned(block)
        by_subject: dict[str, list[Event]] = defaultdict(list)
        for subject, event in events:
            by_subject[subject].append(event)
        return self.evaluate(by_subject)

    def observe_relayers(self, name: str, survey: Survey | str, now: float) -> list[Transition]:
        """Takes in a look at an oracle's relayers, or why it failed. Open alerts gain its cause."""
        oracle, read = self.oracles[name], self.read
        if isinstance(survey, str):
            oracle.look_error = survey
        elif read:
            oracle.absorb(survey, read, now)
            siblings = Siblings(oracle, read.chain_time)
            for feed in oracle.feeds:
                for kind in NOT_UPDATING:
                    if kind in feed.alerts and (evidence := feed.evidence(read)):
                        feed.explain(kind, likely_cause(kind, evidence, oracle, siblings))
        return oracle.update(read, None) if read else []

    def evaluate(self, events: Mapping[str, Sequence[Event]] | None = None) -> list[Transition]:
        """Always as of the last poll, so that nothing fires on an age that was not confirmed."""
        read, snapshot, events = self.read, self._snapshot, events or {}
        if read is None or snapshot is None:
            return []
        transitions = self._judge_feeds(read, snapshot.readings, events)
        due = min(self._halt_due, self._agenda.due(read.chain_time))
        transitions = self._with_causes(transitions, read) if transitions else []
        for name, oracle in self.oracles.items():
            transitions += oracle.update(read, snapshot.facts.get(name), events.get(name, ()))
            if read.chain_time <= oracle.due < due:
                due = oracle.due
        self._due = due
        return transitions

    def anticipate(self, feeds: Sequence[FeedMonitor], at: Moment) -> None:
        """These feeds' references have moved, which may bring the next read forward."""
        self._agenda.stir(feeds)
        if read := self.read_as_of(at):
            self._due = min(self._due, *(feed.anticipate(read) for feed in feeds))

    def tick(self, at: Moment) -> list[Transition]:
        verdict = self.coverage.blind(self._in_doubt.values(), at.now)
        return self.judge(Kind.BLIND, verdict, at, min(_BLIND_CLEARS_AFTER, self.rule.blind_after))

    def deadline(self) -> float:
        """When a read is next needed to confirm a transition, as a `Moment.now`."""
        return self._due - self.read.offset if self.read else inf

    def trouble(self, now: float) -> Alert | None:
        """The chain's own alert, while it explains those of its feeds."""
        recovering = self._last_halt if now < self._halted_at + self.rule.recovery_grace else None
        return self.alerts.get(Kind.RPC_DOWN) or self._halt() or recovering

    def may_have_halted(self, now: float) -> bool:
        """For the few seconds after a start in which an old head is neither a halt nor a clock."""
        read, time = self.read, self.time
        if read is None or not time.awaits_a_block or self.coverage.poll_error:
            return False
        is_old = time.best_guess(read.at) - read.head.time > self.rule.max_head_age
        return is_old and now <= read.at.now + 2 * time.block_wait

    def _judge_feeds(
        self, read: ReadTime, readings: Mapping[str, Reading], events: Mapping[str, Sequence[Event]]
    ) -> list[Transition]:
        transitions, logs_through = [], self.logs_through
        changed = self._agenda.take(read, readings, logs_through)
        for subject, feed in changed.items():
            transitions += feed.update(
                read, readings.get(subject), events.get(subject, ()), logs_through
            )
            self._note_judged(subject, feed, subject in readings)
        for subject, its_events in events.items():
            if subject in changed or subject not in self.feeds:
                continue
            feed = self.feeds[subject]
            if (found := feed.catch_up(read, its_events, logs_through)) is not None:
                transitions += found
                self._note_judged(subject, feed, True)
        return transitions

    def _note_judged(self, subject: str, feed: FeedMonitor, was_read: bool) -> None:
        self._agenda.note(subject, feed)
        if feed.lacking or not was_read:
            self._in_doubt[subject] = feed
        elif self._in_doubt:
            self._in_doubt.pop(subject, None)
        if feed.needs_a_quote:
            self.awaited[subject] = feed.rule.references()
        elif self.awaited:
            self.awaited.pop(subject, None)

    def _halt(self) -> Alert | None:
        alert = self.alerts.get(Kind.CHAIN_HALTED)
        return alert if alert and not alert.details.get("producing_blocks") else None

    def _with_causes(self, transitions: list[Transition], read: ReadTime) -> list[Transition]:
        siblings = {name: Siblings(o, read.chain_time) for name, o in self.oracles.items()}
        explained = []
        for step in transitions:
            kind, feed, oracle = (
                step.alert.kind,
                self.feeds[step.alert.subject],
                step.alert.place.oracle,
            )
            if step.status == "firing" and oracle and (evidence := feed.evidence(read)):
                cause = likely_cause(kind, evidence, self.oracles[oracle], siblings[oracle])
                step = replace(step, alert=feed.explain(kind, cause))
            explained.append(step)
        return explained
