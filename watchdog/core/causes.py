"""The likely cause of a feed's alert, from what else is known at that moment."""

from collections.abc import Iterator
from functools import cached_property
from math import inf

from . import words
from .alerts import Kind
from .checks.evidence import Evidence
from .checks.gap import FRESH_SECONDS, is_within
from .checks.gas import cannot_pay, describe
from .checks.relayer import failed, failures_of, silent, stuck
from .observations import ReadTime
from .oracle import NOT_UPDATING, OracleMonitor

# A relayer whose last failure is older than this many `relayer_poll`s may have stopped trying.
_STOPPED_POLLS = 10


class Siblings:
    """An oracle's feeds at one moment. They are walked once, however many alerts need a cause."""

    def __init__(self, oracle: OracleMonitor, chain_time: float) -> None:
        self._feeds = oracle.feeds
        self._chain_time = chain_time

    @cached_property
    def overdue(self) -> int:
        """How many are past their heartbeat."""
        return sum(
            1
            for feed in self._feeds
            if feed.reading
            and feed.reading.updated_at
            and feed.rule.heartbeat
            and self._chain_time - feed.reading.updated_at > feed.rule.heartbeat
        )

    @cached_property
    def last_update(self) -> float:
        """When the newest of their prices appeared on chain."""
        newest = (served.appeared for feed in self._feeds for served in feed.memory.updates[-1:])
        return max(newest, default=-inf)


def late_feeds(oracle: OracleMonitor, read: ReadTime) -> dict[str, bool]:
    """The feeds that owe an update, each with whether it has an alert for that already."""
    late = {}
    for feed in oracle.feeds:
        rule, updated_at = feed.rule, feed.reading and feed.reading.updated_at
        is_clear = feed.rests_until == inf
        if not is_clear and any(kind in feed.alerts for kind in NOT_UPDATING):
            late[rule.subject] = True
        elif not is_clear and feed.is_lagging:
            late[rule.subject] = False
        elif updated_at and rule.heartbeat and read.chain_time - updated_at > rule.heartbeat:
            market = None if rule.publishes_when_closed else rule.market
            if market is None or market.session(read.chain_time).open:
                late[rule.subject] = False
    return late


def likely_cause(
    kind: Kind, evidence: Evidence, oracle: OracleMonitor, siblings: Siblings
) -> str | None:
    if kind not in (*NOT_UPDATING, Kind.DIVERGED):
        return None
    inferred = _rejection(evidence) or _relayer_view(evidence)
    if kind not in NOT_UPDATING:
        return inferred
    spending = oracle.memory.spending.items()
    balances = [f"Relayer {describe(*relayer, oracle.rule.gas)}." for relayer in spending]
    if faults := list(_relayer_faults(evidence, oracle)):
        causes = [*faults, inferred]
    else:
        silences = _silences(kind, evidence, oracle, siblings)
        causes = [*silences, inferred or _relayer_or_sources(kind, oracle, siblings)]
    return " ".join(filter(None, [*causes, *balances])) or None


def _relayer_faults(evidence: Evidence, oracle: OracleMonitor) -> Iterator[str]:
    rule, cost = oracle.rule, oracle.update_cost()
    for address, spending in oracle.memory.spending.items():
        if cannot_pay(spending, cost):
            costing = f" for an update, which costs {words.price(cost)} or more" if cost else ""
            yield f"Relayer {address} is unable to pay{costing}."
    for address, relayer in oracle.looked_at(evidence.chain_time - evidence.offset).items():
        if relayer.waiting:
            yield stuck(address, relayer, relayer.waiting, rule)[0]
        elif failures := failures_of(relayer, evidence.rule.subject, rule):
            yield failed(address, failures, rule)[0]
            age = evidence.chain_time - failures[-1].time
            if age > _STOPPED_POLLS * rule.relayer_poll:
                yield f"That was {words.duration(age)} ago, so it may have stopped trying."


def _silences(
    kind: Kind, evidence: Evidence, oracle: OracleMonitor, siblings: Siblings
) -> Iterator[str]:
    """Only if no feed of the oracle has been updated since this one was due."""
    rule, time = evidence.rule, evidence.chain_time
    due = max(time - (rule.heartbeat or 0), (evidence.updated_at or 0) + (rule.heartbeat or 0))
    if kind is Kind.DELAYED:
        due = time - rule.delay_hold
    since = min(due, time) - evidence.offset
    for address, relayer in oracle.looked_at(time - evidence.offset).items():
        if relayer.looked_at >= since and siblings.last_update <= due:
            yield silent(address, relayer, since)


def _rejection(evidence: Evidence) -> str | None:
    """A contract that rejects updates leaves no trace but growing age."""
    if (explain := evidence.rule.protocol_cause) and (cause := explain(evidence)):
        return cause
    if (alert := evidence.open_alerts.get(Kind.INVALID)) and "bound" in alert.details:
        return alert.summary
    return None


def _relayer_view(evidence: Evidence) -> str | None:
    view = evidence.reference.relayer_view if evidence.reference else None
    price, market = evidence.price, evidence.market_price()
    if view is None or price is None or market is None:
        return None
    if is_within(price, market, evidence.rule.deviation or evidence.rule.divergence):
        return None
    seen = f"The relayer's own API shows {words.price(view.price)}"
    if abs(view.price - market) < abs(view.price - price):
        return f"{seen}, so it knows the price and its transactions are not landing."
    if evidence.chain_time - evidence.offset - view.time > FRESH_SECONDS:
        return None
    return f"{seen} too, so its price sources are wrong."


def _relayer_or_sources(kind: Kind, oracle: OracleMonitor, siblings: Siblings) -> str | None:
    if kind is not Kind.STALE:
        return None
    total, overdue = len(oracle.feeds), siblings.overdue
    if total == 1:
        return "The relayer or this feed's price sources."
    if overdue > max(1, total / 2):
        return f"The relayer: {overdue} of {total} feeds of {oracle.rule.name} are overdue."
    return f"This feed's price sources: {total - overdue} of {total} feeds are on time."
