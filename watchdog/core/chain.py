"""Follows one chain, and applies each read of it to its oracles and feeds."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import inf

from . import words
from .alerts import Alert, Kind, Severity, Transition, Verdict, failing, healthy
from .causes import likely_cause, overdue_feeds
from .feed import FeedMonitor
from .monitor import Monitor
from .observations import Event, Head, Reference, Sequencer, Snapshot
from .oracle import OracleMonitor
from .rules import ChainRule


class ChainMonitor(Monitor):
    def __init__(self, rule: ChainRule, references: Mapping[str, Reference]) -> None:
        kinds = (Kind.CHAIN_HALTED, Kind.RPC_DOWN)
        super().__init__(f"chain/{rule.name}", rule.name, rule.place, rule.overrides, kinds)
        self.rule = rule
        self.oracles = {oracle.name: OracleMonitor(oracle, references) for oracle in rule.oracles}
        self.feeds = {
            feed.rule.subject: feed for oracle in self.oracles.values() for feed in oracle.feeds
        }
        self.head: Head | None = None
        self.read_at = -inf
        self.error: str | None = None
        self.logs_through = -inf
        self._last_halt: Alert | None = None
        self._halted_at = -inf

    def clock(self, now: float) -> float:
        return max(now, self.head.time) if self.head else now

    def absorb(self, snapshot: Snapshot, now: float) -> list[Transition]:
        """Takes in a read and judges the chain itself. `evaluate` judges what is on it."""
        self.head, self.read_at, self.error = snapshot.head, now, None
        clock = self.clock(now)
        for subject, reading in snapshot.readings.items():
            self.feeds[subject].observe(reading, now, clock, snapshot.head.time)
        for name, facts in snapshot.facts.items():
            self.oracles[name].observe(facts, snapshot.head.time)
        self.tracker.deadline = inf
        if halt := self._halt():
            self._last_halt, self._halted_at = halt, now
        verdict = _liveness(self.rule, snapshot.head, snapshot.sequencer, now)
        return self.judge(Kind.RPC_DOWN, healthy({}), now) + self.judge(
            Kind.CHAIN_HALTED, verdict, now
        )

    def fail(self, error: str, now: float) -> list[Transition]:
        """Nothing else is judged: failing to read is neither health nor a feed's fault."""
        self.error = error
        summary = f"No endpoint answers, so {len(self.feeds)} feed(s) are not watched. {error}"
        verdict = failing(Severity.CRITICAL, summary, {}, hold=self.rule.down_after)
        return self.judge(Kind.RPC_DOWN, verdict, now)

    def evaluate(self) -> list[Transition]:
        return self._evaluate(self.feeds.values())

    def observe_events(
        self, events: Iterable[tuple[str, Event]], through: float
    ) -> list[Transition]:
        self.logs_through = through
        now, clock = self.read_at, self.clock(self.read_at)
        for subject, event in events:
            (self.feeds.get(subject) or self.oracles[subject]).observe_event(event, now, clock)
        return self._evaluate(
            feed for feed in self.feeds.values() if feed.outdated or feed.rule.cache
        )

    def deadline(self) -> float:
        """When a read is next needed to confirm a transition."""
        monitors: list[Monitor] = [self, *self.oracles.values(), *self.feeds.values()]
        deadlines = [monitor.tracker.deadline for monitor in monitors]
        return min((time for time in deadlines if time >= self.read_at), default=inf)

    def trouble(self, now: float) -> Alert | None:
        """The chain's own alert, while it explains those of its feeds."""
        recovering = self._last_halt if now < self._halted_at + self.rule.recovery_grace else None
        return self.tracker.state.alerts.get(Kind.RPC_DOWN) or self._halt() or recovering

    def _halt(self) -> Alert | None:
        alert = self.tracker.state.alerts.get(Kind.CHAIN_HALTED)
        return alert if alert and not alert.details.get("producing_blocks") else None

    def _evaluate(self, feeds: Iterable[FeedMonitor]) -> list[Transition]:
        # Always as of the last read, so that nothing fires on an age that was not confirmed.
        now, clock = self.read_at, self.clock(self.read_at)
        transitions = []
        for feed in feeds:
            transitions += feed.evaluate(now, clock, self.logs_through)
        if transitions:
            overdue = {name: overdue_feeds(oracle, clock) for name, oracle in self.oracles.items()}
            transitions = [self._explain(step, overdue) for step in transitions]
        for oracle in self.oracles.values():
            transitions += oracle.evaluate(now, clock)
        return transitions

    def _explain(self, transition: Transition, overdue: Mapping[str, int]) -> Transition:
        alert = transition.alert
        feed = self.feeds[alert.subject]
        if transition.status == "resolved" or feed.reading is None or alert.place.oracle is None:
            return transition
        scene = feed.scene(feed.reading, self.read_at, self.clock(self.read_at))
        oracle = self.oracles[alert.place.oracle]
        cause = likely_cause(alert.kind, scene, oracle, overdue[alert.place.oracle])
        alert = feed.tracker.state.alerts[alert.kind] = replace(alert, cause=cause)
        return replace(transition, alert=alert)


def _liveness(rule: ChainRule, head: Head, sequencer: Sequencer | None, now: float) -> Verdict:
    age, due = now - head.time, head.time + rule.max_head_age
    details = {"block": head.number, "head_age_seconds": age}
    if now > due:
        summary = (
            f"No block for {words.duration(age)} (limit {words.duration(rule.max_head_age)}). "
            "The chain has stopped, or every endpoint is frozen."
        )
        return failing(Severity.CRITICAL, summary, details, since=due)
    if sequencer is None:
        return healthy(details, due)
    since = words.timestamp(sequencer.since)
    if sequencer.up is False:
        return failing(Severity.CRITICAL, f"The sequencer is down since {since}.", details)
    grace_ends = sequencer.since + rule.sequencer_grace
    if sequencer.up is None:
        summary = "The sequencer's uptime feed cannot be read. Check `sequencer`."
    elif max(now, head.time) < grace_ends:
        summary = (
            f"The sequencer is back since {since}. Consumers with a grace period reject prices "
            f"until {words.timestamp(grace_ends)}."
        )
    else:
        return healthy(details, due)
    return failing(Severity.WARNING, summary, details | {"producing_blocks": True})
