"""The whole core behind one object. Each method returns the transitions it caused."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf

from .alerts import Alert, AlertKey, Kind, Transition
from .chain import ChainMonitor
from .feed import FeedMonitor
from .memory import Saved
from .monitor import Monitor
from .observations import Quote, Reference, Snapshot
from .reference import NOT_YET, ReferenceMonitor
from .rules import ChainRule, ReferenceRule
from .source import Source

# A reference's name, the position of one of its sources, and that source's quote or error.
Answer = tuple[str, int, Quote | str]


class Engine:
    def __init__(
        self,
        chains: Iterable[ChainRule],
        references: Sequence[ReferenceRule],
        own: Iterable[Monitor] = (),
    ) -> None:
        """`references` must list each one after those it is made from."""
        self.prices: dict[str, Reference] = {rule.name: NOT_YET for rule in references}
        self.references = {rule.name: ReferenceMonitor(rule) for rule in references}
        self.chains = {rule.name: ChainMonitor(rule, self.prices) for rule in chains}
        self.feeds: dict[str, FeedMonitor] = {}
        self.monitors: list[Monitor] = [*own, *self.references.values()]
        self._watchers_of: dict[str, list[tuple[ChainMonitor, FeedMonitor]]] = defaultdict(list)
        self._made_from: dict[str, list[ReferenceMonitor]] = defaultdict(list)
        self._fed_by: dict[str, list[tuple[ReferenceMonitor, Source]]] = defaultdict(list)
        for chain in self.chains.values():
            self.feeds |= chain.feeds
            self.monitors += [chain, *chain.oracles.values(), *chain.feeds.values()]
            for feed in chain.feeds.values():
                for name in feed.rule.references():
                    self._watchers_of[name].append((chain, feed))
        for reference in self.references.values():
            for name in reference.rule.made_from():
                self._made_from[name].append(reference)
            for source in reference.sources:
                if source.rule.feed:
                    self._fed_by[source.rule.feed].append((reference, source))

    def restore(self, saved: Mapping[str, Saved], now: float) -> list[Transition]:
        """Resumes from stored state. Alerts of subjects that are gone resolve."""
        left = dict(saved)
        transitions = []
        for monitor in self.monitors:
            if monitor.key in left:
                transitions += monitor.restore(left.pop(monitor.key), now)
        reason = "No longer watched: removed from the rules."
        return transitions + [
            Transition(now, "resolved", replace(alert, summary=reason, cause=None))
            for orphan in left.values()
            for alert in orphan.lifecycle.alerts.values()
        ]

    def observe_snapshot(self, chain: str, snapshot: Snapshot, now: float) -> list[Transition]:
        transitions = self.absorb(chain, snapshot, now)
        self.refresh_references(now)
        return transitions + self.chains[chain].evaluate()

    def absorb(self, chain: str, snapshot: Snapshot, now: float) -> list[Transition]:
        monitor = self.chains[chain]
        transitions = monitor.absorb(snapshot, now)
        for subject, users in self._fed_by.items():
            if subject in snapshot.readings:
                answer = _quote_of(monitor.feeds[subject], now, monitor.clock(now))
                for reference, source in users:
                    source.quote = None
                    source.receive(answer, now)
                    reference.outdated = True
        return transitions

    def observe_failure(self, chain: str, error: str, now: float) -> list[Transition]:
        for subject in self._fed_by.keys() & self.chains[chain].feeds.keys():
            for reference, source in self._fed_by[subject]:
                source.quote, source.error = None, f"{chain} cannot be read"
                reference.outdated = True
        return self.chains[chain].fail(error, now)

    def observe_quotes(self, answers: Iterable[Answer], fetched_at: float) -> None:
        for name, position, answer in answers:
            reference = self.references[name]
            reference.sources[position].receive(answer, fetched_at)
            reference.outdated = True

    def evaluate_references(self, now: float) -> list[Transition]:
        self.refresh_references(now)
        return [
            step
            for name, monitor in self.references.items()
            for step in monitor.evaluate(now, self._is_needed(name, now))
        ]

    def refresh_references(self, now: float) -> None:
        for name, reference in self.references.items():
            if not reference.outdated and now <= reference.expires_at:
                continue
            self._quote_other_references(reference)
            reference.refresh(self.prices, now)
            if reference.value != self.prices[name]:
                self.prices[name] = reference.value
                for user in self._made_from.get(name, ()):
                    user.outdated = True
                for chain, feed in self._watchers_of.get(name, ()):
                    feed.anticipate(now, chain.clock(now))

    def open_alerts(self) -> dict[AlertKey, Alert]:
        return {
            alert.key: alert
            for monitor in self.monitors
            if monitor.tracker.state.alerts
            for alert in monitor.tracker.state.alerts.values()
        }

    def held_back_by(self, alert: Alert, now: float) -> Alert | None:
        chain = self.chains.get(alert.place.chain or "")
        return chain.trouble(now) if chain and alert.place.feed else None

    def about_to_fire(self, alert: Alert, now: float, within: float) -> int:
        """How many more feeds of this alert's oracle are overdue and will soon be STALE too,
        or how many more references will soon be down."""
        if alert.kind is Kind.REFERENCE_DOWN:
            holds = (
                r.tracker.state.holds.get(alert.kind)
                for r in self.references.values()
                if not r.tracker.state.alerts
            )
            return sum(hold is not None and hold.due <= now + within for hold in holds)
        chain = self.chains.get(alert.place.chain or "")
        if alert.kind is not Kind.STALE or chain is None or alert.place.oracle is None:
            return 0
        feeds = chain.oracles[alert.place.oracle].feeds
        return sum(0 <= left <= within for left in _time_left(feeds, chain.clock(now)))

    def unevaluated(self, now: float) -> list[str]:
        """The feeds that have missed three polls."""
        return [
            subject
            for chain in self.chains.values()
            for subject, feed in chain.feeds.items()
            if now - feed.evaluated_at > 3 * chain.rule.poll + 1
        ]

    def _is_needed(self, reference: str, now: float) -> bool:
        """An FX source falls silent at the weekend, when its feeds rest too."""
        users = self._watchers_of.get(reference)
        if not users or reference in self._made_from:
            return True
        return any(not f.rule.market or f.rule.market.session(now).open for _, f in users)

    def _quote_other_references(self, reference: ReferenceMonitor) -> None:
        for source in reference.sources:
            if name := source.rule.reference:
                other = self.prices[name]
                source.quote = None
                if other.price is None:
                    source.error = f"{name} has no trusted price"
                else:
                    quote = Quote(other.price, other.time, standing=other.as_of == inf)
                    source.receive(quote, max(s.fetched_at for s in self.references[name].sources))


def _quote_of(feed: FeedMonitor, now: float, clock: float) -> Quote | str:
    reading = feed.reading
    if reading is None or reading.invalid or reading.price is None:
        return f"{feed.rule.subject} has no valid price"
    if reading.updated_at is None:
        return Quote(reading.price, now, standing=True)
    if reading.updated_at > clock + feed.rule.clock_skew:
        return f"{feed.rule.subject} is dated in the future"
    return Quote(reading.price, reading.updated_at - (clock - now), standing=True)


def _time_left(feeds: Iterable[FeedMonitor], clock: float) -> Iterator[float]:
    for feed in feeds:
        rule, reading = feed.rule, feed.reading
        if Kind.STALE not in feed.kinds or Kind.STALE in feed.tracker.state.alerts:
            continue
        if reading and reading.updated_at and rule.heartbeat and rule.stale_after:
            age = clock - reading.updated_at
            if age > rule.heartbeat:
                # Already past its limit, it fires with the read that is about to confirm it.
                yield max(0.0, rule.stale_after - age)
