"""The whole core behind one object. Each method returns the transitions it caused."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf

from .alerts import Alert, AlertKey, Kind, Transition
from .chain import ChainMonitor
from .chain_time import TOLERANCE
from .feed import FeedMonitor
from .memory import Saved
from .monitor import Monitor
from .observations import Moment, Quote, Reading, ReadTime, Reference, Snapshot
from .reference import NOT_YET, ReferenceMonitor
from .rules import ChainRule, FeedRule, ReferenceRule, with_legs

# A reference's name, the position of one of its sources, and that source's quote or error.
Answer = tuple[str, int, Quote | str]


class Engine:
    def __init__(
        self,
        chains: Iterable[ChainRule],
        references: Sequence[ReferenceRule],
        others: Iterable[Monitor] = (),
    ) -> None:
        """`references` must list each one after those it is made from."""
        self.prices: dict[str, Reference] = {rule.name: NOT_YET for rule in references}
        self.references = {rule.name: ReferenceMonitor(rule) for rule in references}
        self.chains = {rule.name: ChainMonitor(rule, self.prices) for rule in chains}
        self.feeds: dict[str, FeedMonitor] = {}
        self.monitors: list[Monitor] = [*others, *self.references.values()]
        self._not_on_a_chain = list(self.monitors)
        self._users: dict[str, list[tuple[ChainMonitor, FeedMonitor]]] = defaultdict(list)
        self._legs = {name for rule in references for name in rule.made_from()}
        self._composed = {r.name: self.references[r.name] for r in references if r.made_from()}
        # For each chain, the sources that are one of its feeds.
        self._feed_sources: dict[str | None, list[tuple[ReferenceMonitor, int, FeedRule]]]
        self._feed_sources = defaultdict(list)
        self._pool_sources: dict[str, list[tuple[str, int]]] = defaultdict(list)
        for chain in self.chains.values():
            self.feeds |= chain.feeds
            self.monitors += [chain, *chain.oracles.values(), *chain.feeds.values()]
            for feed in chain.feeds.values():
                for name in feed.rule.references():
                    self._users[name].append((chain, feed))
        for reference in self.references.values():
            for position, source in enumerate(reference.rule.sources):
                if source.chain:
                    self._pool_sources[source.chain].append((reference.rule.name, position))
                if source.feed and (quoted := self.feeds.get(source.feed)):
                    found = reference, position, quoted.rule
                    self._feed_sources[quoted.rule.place.chain].append(found)
        # A tick or a commit visits only these, so that it costs nothing for a quiet subject.
        self._changed: dict[str, Monitor] = {}
        self._unsaved: dict[str, Monitor] = {}
        self._alerting: dict[str, Monitor] = {}
        self._troubled = dict(self.references)
        # The references that have news, and the earliest that any quote can become too old.
        self._quoted: dict[str, ReferenceMonitor] = {}
        self._expires_at = -inf
        self._clock_step = 0
        for monitor in self.monitors:
            monitor.report_changes_to(self._changed)

    def start(self, saved: Mapping[str, Saved], at: Moment) -> list[Transition]:
        """Begins watching, from stored state if any. Alerts of subjects that are gone resolve."""
        self.note_clock(at)
        left = dict(saved)
        transitions = []
        for monitor in self.monitors:
            if monitor.key in left:
                transitions += monitor.restore(left.pop(monitor.key), at)
                self._alerting[monitor.key] = monitor
        for chain in self.chains.values():
            chain.coverage.start(at.now)
        stopped_at = max((chain.watched_until for chain in self.chains.values()), default=0)
        for monitor in (*self._not_on_a_chain, *self.chains.values()):
            monitor.missed(stopped_at)
        reason = "No longer watched: removed from the rules."
        return transitions + [
            Transition(at.wall, "resolved", replace(alert, summary=reason, cause=None))
            for orphan in left.values()
            for alert in orphan.lifecycle.alerts.values()
        ]

    def note_clock(self, at: Moment) -> None:
        """Trails are stored by the host's clock, so they are stored again when it is set."""
        if (step := round(at.wall - at.now)) != self._clock_step:
            self._clock_step = step
            for reference in self.references.values():
                reference.note_clock_step(step)

    def count_changes(self) -> int:
        self._sort_changes()
        return len(self._unsaved)

    def take_changes(self) -> dict[str, Saved]:
        """What must be stored since this was last asked."""
        self._sort_changes()
        unsaved, self._unsaved = self._unsaved, {}
        return {key: monitor.saved() for key, monitor in unsaved.items()}

    def observe_snapshot(
        self, chain: str, snapshot: Snapshot, asked_at: float, at: Moment
    ) -> list[Transition]:
        transitions = self.absorb(chain, snapshot, asked_at, at)
        self.refresh_references(at)
        return transitions + self.chains[chain].evaluate()

    def absorb(
        self, chain: str, snapshot: Snapshot, asked_at: float, at: Moment
    ) -> list[Transition]:
        monitor = self.chains[chain]
        transitions = monitor.absorb(snapshot, asked_at, at)
        for reference, position, rule in self._feed_sources[chain]:
            reading = snapshot.readings.get(rule.subject)
            self._replace_quote(reference, position, _quote_of(rule, reading, monitor.read), at.now)
        for (name, position), answer in snapshot.quotes.items():
            if isinstance(answer, Quote) and (read := monitor.read):
                # A lagging node holds back its own feeds as much as its pools.
                lag = 0 if monitor.feeds else read.lag
                answer = answer._replace(time=answer.time - read.offset - lag)
            self._replace_quote(self.references[name], position, answer, at.now)
        return transitions

    def observe_failure(self, chain: str, error: str, at: Moment) -> list[Transition]:
        for reference, position, _ in self._feed_sources[chain]:
            self._replace_quote(reference, position, f"{chain} cannot be read", at.now)
        for name, position in self._pool_sources[chain]:
            self._replace_quote(self.references[name], position, f"{chain} cannot be read", at.now)
        return self.chains[chain].fail(error, at)

    def observe_quotes(self, answers: Iterable[Answer], at: Moment) -> None:
        """From here on, a quote's time is a `Moment.now`.

        Venues date quotes by their own clocks. Where a chain says that the host's is wrong, a
        quote's age is taken from whichever of the two it is nearer to.
        """
        chain_times = (chain.chain_time(at.now) for chain in self.chains.values() if chain.read)
        other_clocks = [time for time in chain_times if abs(time - at.wall) > TOLERANCE]
        for name, position, answer in answers:
            if isinstance(answer, Quote):
                age = at.wall - answer.time
                for time in other_clocks:
                    age = min(age, time - answer.time, key=abs)
                answer = Quote._make((answer.price, at.now - age, *answer[2:]))
            reference = self._quoted[name] = self.references[name]
            reference.receive(position, answer, at.now)

    def tick(self, at: Moment) -> list[Transition]:
        """Does what time alone causes: quotes expire, and REFERENCE_DOWN and BLIND fall due."""
        self.note_clock(at)
        self.refresh_references(at)
        transitions = []
        for reference in self._troubled.values():
            transitions += reference.evaluate(at, self._is_needed(reference.rule.name, at.wall))
        for chain in self.chains.values():
            transitions += chain.tick(at)
        return transitions

    def refresh_references(self, at: Moment) -> None:
        if at.now > self._expires_at:
            due, self._expires_at = self.references, inf
        elif self._quoted:
            legless = {name: r for name, r in self._quoted.items() if name not in self._composed}
            due = legless | self._composed
        else:
            return
        self._quoted = {}
        moved: dict[ChainMonitor, list[FeedMonitor]] = defaultdict(list)
        for name, reference in due.items():
            if (value := reference.refresh(self.prices, at.now)) is not self.prices[name]:
                self.prices[name] = value
                for chain, feed in self._users.get(name, ()):
                    moved[chain].append(feed)
            if reference.expires_at < self._expires_at:
                self._expires_at = reference.expires_at
            if value.price is None or reference.is_unsettled:
                self._troubled[name] = reference
            elif self._troubled:
                self._troubled.pop(name, None)
        for chain, feeds in moved.items():
            chain.anticipate(feeds, at)

    def awaited_references(self) -> set[str]:
        """Those whose next quote a JUMP is waiting for, with their legs."""
        names = set[str]().union(*(one for c in self.chains.values() for one in c.awaited.values()))
        rules = [monitor.rule for monitor in self.references.values()] if names else []
        return {rule.name for rule in with_legs(names, rules)}

    def open_alerts(self) -> dict[AlertKey, Alert]:
        self._sort_changes()
        monitors = self._alerting = {key: one for key, one in self._alerting.items() if one.alerts}
        return {alert.key: alert for one in monitors.values() for alert in one.alerts.values()}

    def is_restless(self) -> bool:
        """Whether an alert is open, a reference is in trouble or a JUMP is waiting for a quote."""
        self._sort_changes()
        is_awaiting = any(chain.awaited for chain in self.chains.values())
        is_alerting = any(monitor.alerts for monitor in self._alerting.values())
        return bool(self._quoted or self._troubled or is_awaiting or is_alerting)

    def held_back_by(self, alert: Alert, now: float) -> Alert | None:
        chain = self.chains.get(alert.place.chain or "")
        return chain.trouble(now) if chain and alert.place.feed else None

    def may_be_held_back(self, alert: Alert, now: float) -> bool:
        chain = self.chains.get(alert.place.chain or "")
        return bool(chain and alert.place.feed and chain.may_have_halted(now))

    def about_to_fire(self, alert: Alert, now: float, within: float) -> int:
        """How many more of this oracle's feeds will soon be STALE, or references be down."""
        if alert.kind is Kind.REFERENCE_DOWN:
            return sum(r.down_at() <= now + within for r in self._troubled.values())
        chain = self.chains.get(alert.place.chain or "")
        if alert.kind is not Kind.STALE or chain is None or alert.place.oracle is None:
            return 0
        feeds = chain.oracles[alert.place.oracle].feeds
        return sum(left <= within for left in _time_left(feeds, chain.chain_time(now)))

    def unread(self, now: float) -> list[str]:
        """The feeds that have missed three polls."""
        chains = self.chains.values()
        return [name for c in chains for name in c.coverage.unread(c.feeds.values(), now)]

    def _replace_quote(
        self, reference: ReferenceMonitor, position: int, answer: Quote | str, now: float
    ) -> None:
        reference.replace(position, answer, now)
        self._quoted[reference.rule.name] = reference

    def _sort_changes(self) -> None:
        """No alert opens without its monitor reporting a change."""
        if self._changed:
            self._unsaved |= self._changed
            self._alerting |= self._changed
            self._changed.clear()

    def _is_needed(self, reference: str, wall: float) -> bool:
        """An FX source falls silent at the weekend, when its feeds rest too."""
        users = self._users.get(reference)
        if not users or reference in self._legs:
            return True
        return any(not f.rule.market or f.rule.market.session(wall).open for _, f in users)


def _quote_of(rule: FeedRule, reading: Reading | None, read: ReadTime | None) -> Quote | str:
    if read is None or reading is None or reading.invalid or reading.price is None:
        return f"{rule.subject} has no valid price"
    if reading.updated_at is None:
        return Quote(reading.price, read.at.now, standing=True)
    if reading.updated_at > read.chain_time + rule.clock_skew:
        return f"{rule.subject} is dated in the future"
    return Quote(reading.price, reading.updated_at - read.offset, standing=True)


def _time_left(feeds: Iterable[FeedMonitor], chain_time: float) -> Iterator[float]:
    """Until STALE, for each feed that is past its heartbeat and not STALE yet."""
    for feed in feeds:
        rule, reading = feed.rule, feed.reading
        if Kind.STALE not in feed.kinds or Kind.STALE in feed.alerts:
            continue
        if reading and reading.updated_at and rule.heartbeat and rule.stale_after:
            age = chain_time - reading.updated_at
            if age > rule.heartbeat:
                yield rule.stale_after - age
