"""Feeds and alerts as the API, `check`, the metrics and the status page show them."""

from decimal import Decimal
from typing import Any, NamedTuple

from ..core import words
from ..core.alerts import Alert, Transition, public, worst_severity
from ..core.checks.cache import current_fallback, spot_time
from ..core.checks.gap import gap
from ..core.checks.peg import peg_price
from ..core.checks.safeguards import usages
from ..core.engine import Engine
from ..core.feed import FeedMonitor
from ..core.observations import Reading
from ..core.rules import FeedRule


class FeedRow(NamedTuple):
    """A copy, so that it can be rendered in another thread."""

    rule: FeedRule
    reading: Reading
    clock: float
    alerts: tuple[Alert, ...]
    is_current: bool = False
    age: float | None = None
    reference: Decimal | None = None
    deviation: Decimal | None = None
    peg: Decimal | None = None
    peg_deviation: Decimal | None = None
    market_open: bool | None = None
    on_fallback: bool | None = None
    spot_at: float | None = None
    safeguards: tuple[tuple[str, Decimal], ...] = ()

    @property
    def status(self) -> str:
        if self.alerts:
            return worst_severity(self.alerts).value
        return "ok" if self.is_current else "unknown"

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
            "checks_off": dict(self.reading.checks_off),
        }
        return dict.fromkeys(values) | public(values)


_UNREAD = Reading()


def feed_rows(engine: Engine, now: float) -> list[FeedRow]:
    return [
        _row(feed, now, chain.clock(now), is_current=chain.error is None)
        for chain in engine.chains.values()
        for feed in chain.feeds.values()
        if feed.rule.alerting
    ]


def _row(feed: FeedMonitor, now: float, clock: float, is_current: bool) -> FeedRow:
    rule, reading = feed.rule, feed.reading
    alerts = tuple(feed.tracker.state.alerts.values())
    if reading is None:
        return FeedRow(rule, _UNREAD, clock, alerts)
    scene = feed.scene(reading, now, clock)
    price, market, peg = scene.price, scene.market_price(), peg_price(scene)
    reference = market or (scene.reference.price if scene.reference else None)
    pegged = scene.token.price if scene.token else price
    fallback = current_fallback(scene, rule.cache) if rule.cache else None
    used = sorted(usages(scene), key=lambda usage: usage.share)
    return FeedRow(
        rule,
        reading,
        clock,
        alerts,
        is_current,
        clock - reading.updated_at if reading.updated_at else None,
        reference and Decimal(words.price(reference)) if reading.carry else reference,
        gap(price, market) if price and market else None,
        peg,
        (pegged - peg) / peg if pegged and peg else None,
        scene.session.open if rule.market else None,
        fallback is not None if rule.cache else None,
        spot_time(scene, fallback),
        tuple({usage.safeguard: usage.share for usage in used}.items()),
    )


def by_urgency(engine: Engine) -> list[Alert]:
    alerts = engine.open_alerts().values()
    return sorted(alerts, key=lambda a: (-a.severity.rank, bool(a.place.feed), -a.started))


def alert_record(alert: Alert) -> dict[str, Any]:
    return Transition(alert.started, "firing", alert).record()
