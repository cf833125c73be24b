"""The likely cause of a feed's alert, from what else is known at that moment."""

from . import words
from .alerts import Kind
from .checks.evidence import Evidence
from .checks.gap import FRESH_SECONDS, gap
from .checks.gas import describe
from .oracle import OracleMonitor

_NOT_UPDATING = (Kind.STALE, Kind.DELAYED)


def overdue_feeds(oracle: OracleMonitor, chain_time: float) -> int:
    """How many of the oracle's feeds are past their heartbeat."""
    return sum(
        1
        for feed in oracle.feeds
        if feed.reading
        and feed.reading.updated_at
        and feed.rule.heartbeat
        and chain_time - feed.reading.updated_at > feed.rule.heartbeat
    )


def likely_cause(kind: Kind, evidence: Evidence, oracle: OracleMonitor, overdue: int) -> str | None:
    if kind not in (*_NOT_UPDATING, Kind.DIVERGED):
        return None
    causes = [_rejection(evidence) or _relayer_view(evidence) or _breadth(kind, oracle, overdue)]
    if kind in _NOT_UPDATING:
        relayers = oracle.memory.spending.items()
        causes += [f"Relayer {describe(*relayer, oracle.rule.gas)}." for relayer in relayers]
    return " ".join(filter(None, causes)) or None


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
    if abs(gap(price, market)) <= (evidence.rule.deviation or evidence.rule.divergence):
        return None
    seen = f"The relayer's own API shows {words.price(view.price)}"
    if abs(view.price - market) < abs(view.price - price):
        return f"{seen}, so it knows the price and its transactions are not landing."
    if evidence.chain_time - evidence.offset - view.time > FRESH_SECONDS:
        return None
    return f"{seen} too, so its price sources are wrong."


def _breadth(kind: Kind, oracle: OracleMonitor, overdue: int) -> str | None:
    total = len(oracle.feeds)
    if kind is not Kind.STALE:
        return None
    if total == 1:
        return "The relayer or this feed's price sources."
    if overdue > max(1, total / 2):
        return f"The relayer: {overdue} of {total} feeds of {oracle.rule.name} are overdue."
    return f"This feed's price sources: {total - overdue} of {total} feeds are on time."
