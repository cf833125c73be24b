"""Feeds and alerts as the API, `check`, the metrics and the status page show them."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from ..core import words
from ..core.alerts import Alert, Transition, public, worst_severity
from ..core.checks.cache import current_fallback
from ..core.checks.gap import gap
from ..core.checks.peg import peg_price
from ..core.coverage import FeedCoverage
from ..core.engine import Engine
from ..core.feed import FeedMonitor
from ..core.observations import Moment, Reading, ReadTime
from ..core.rules import FeedRule


class FeedRow(NamedTuple):
    """A copy, so that it can be rendered in another thread."""

    rule: FeedRule
    reading: Reading
    chain_time: float
    alerts: tuple[Alert, ...]
    checks_off: Mapping[str, str]
    is_blind: bool
    age: float | None = None
    reference: Decimal | None = None
    deviation: Decimal | None = None
    peg: Decimal | None = None
    peg_deviation: Decimal | None = None
    market_open: bool | None = None
    on_fallback: bool | None = None

    @property
    def status(self) -> str:
        if self.alerts:
            return worst_severity(self.alerts).value
        return "unknown" if self.is_blind else "ok"

    def record(self) -> dict[str, Any]:
        rule = self.rule
        values = {
            "subject": rule.subject,
            "price": self.reading.price,
            "updated_at": self.reading.updated_at,
            "age_seconds": self.age,
            "reference": self.reference,
            "chain": rule.place.chain,
            "oracle": rule.place.oracle,
            "feed": rule.place.feed,
            "status": self.status,
            "heartbeat_seconds": rule.heartbeat,
            "deviation_ratio": self.deviation,
            "peg": self.peg,
            "peg_deviation_ratio": self.peg_deviation,
            "market_open": self.market_open,
            "checks_off": dict(self.checks_off),
            "notice": self.reading.notice,
        }
        return dict.fromkeys(values) | public(values)


_UNREAD = Reading()


def feed_rows(engine: Engine, at: Moment) -> list[FeedRow]:
    rows: list[FeedRow] = []
    for chain in engine.chains.values():
        feeds = [feed for feed in chain.feeds.values() if feed.rule.alerting]
        read = chain.read_as_of(at)
        coverages = chain.coverage.of_feeds(feeds, at.now)
        rows += (
            _row(feed, read, coverage) for feed, coverage in zip(feeds, coverages, strict=True)
        )
    return rows


def feed_row(engine: Engine, feed: FeedMonitor, at: Moment) -> FeedRow:
    chain = engine.chains[feed.rule.place.chain or ""]
    return _row(feed, chain.read_as_of(at), *chain.coverage.of_feeds([feed], at.now))


def _row(feed: FeedMonitor, read: ReadTime | None, coverage: FeedCoverage) -> FeedRow:
    rule, alerts = feed.rule, tuple(feed.alerts.values())
    if not (evidence := read and feed.evidence(read)):
        return FeedRow(rule, _UNREAD, 0, alerts, *coverage)
    reading, chain_time = evidence.reading, evidence.chain_time
    price, market, peg = evidence.price, evidence.market_price(), peg_price(evidence)
    reference = market or (evidence.reference.price if evidence.reference else None)
    pegged = evidence.token.price if evidence.token else price
    return FeedRow(
        rule,
        reading,
        chain_time,
        alerts,
        *coverage,
        chain_time - reading.updated_at if reading.updated_at else None,
        reference and Decimal(words.price(reference)) if reading.reference_factor else reference,
        gap(price, market) if price and market else None,
        peg,
        (pegged - peg) / peg if pegged and peg else None,
        evidence.session.open if rule.market else None,
        current_fallback(evidence) is not None if rule.cache else None,
    )


def by_urgency(engine: Engine) -> list[Alert]:
    alerts = engine.open_alerts().values()
    return sorted(alerts, key=lambda a: (-a.severity.rank, bool(a.place.feed), -a.started))


def alert_record(alert: Alert) -> dict[str, Any]:
    return Transition(alert.started, "firing", alert).record()
