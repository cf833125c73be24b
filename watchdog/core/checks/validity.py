"""INVALID: the answer is missing or cannot be right."""

from decimal import Decimal
from math import inf

from .. import words
from ..alerts import Kind, Severity, Verdict, failing, healthy
from .evidence import Evidence

# Seconds pass this in the year 5138; milliseconds passed it in 1973.
_MILLISECONDS = 1e11


def invalid(evidence: Evidence) -> Verdict:
    reading = evidence.reading
    details = {"price": reading.price, "updated_at": reading.updated_at}
    if fault := reading.invalid or _impossible_value(evidence):
        return failing(Severity.CRITICAL, fault, details, recheck=_usable_from(evidence))
    if reading.bounds and (verdict := _outside_bounds(evidence, *reading.bounds)):
        return verdict
    limit = evidence.rule.max_confidence
    if (
        limit
        and reading.confidence
        and evidence.price
        and reading.confidence / evidence.price > limit
    ):
        width = reading.confidence / evidence.price
        summary = (
            f"The oracle is unsure: {words.price(evidence.price)} give or take "
            f"{words.percent(width, limit)} (limit {words.percent(limit)})."
        )
        return failing(Severity.WARNING, summary, details | {"confidence_ratio": width})
    return healthy(details)


def _usable_from(evidence: Evidence) -> float:
    """When an update time in the future will have become possible."""
    usable = (evidence.reading.updated_at or 0) - evidence.rule.clock_skew
    return usable if usable > evidence.chain_time else inf


def _impossible_value(evidence: Evidence) -> str | None:
    price, updated_at = evidence.reading.price, evidence.reading.updated_at
    if price is not None and price <= 0:
        return f"The price is {words.price(price)}, which is not above zero."
    if updated_at is None or evidence.updated_at is not None:
        return None
    if updated_at <= 0:
        return "The update time is zero: the feed has never been written."
    blocked = "An oracle that only accepts newer times will skip honest updates without a trace."
    if updated_at > _MILLISECONDS:
        return f"The update time {int(updated_at)} looks like milliseconds, not seconds. {blocked}"
    ahead = words.duration(updated_at - evidence.chain_time)
    return f"The update time {words.timestamp(updated_at)} is {ahead} in the future. {blocked}"


def _outside_bounds(evidence: Evidence, floor: Decimal, ceiling: Decimal) -> Verdict | None:
    """Out-of-range reports are rejected, not clamped, so only the market shows it."""
    bounds = evidence.market
    market = bounds and bounds.nearest(floor if bounds.high < ceiling else ceiling)
    if market is None or (floor <= market <= ceiling and evidence.market_price() is None):
        alert = evidence.open_alerts.get(Kind.INVALID)
        return evidence.cannot_compare() if alert and "bound" in alert.details else None
    if floor <= market <= ceiling:
        return None
    side, bound = ("below the floor (minAnswer)", floor)
    if market > ceiling:
        side, bound = ("above the ceiling (maxAnswer)", ceiling)
    summary = (
        f"The market ({words.price(market)}) is {side} of {words.price(bound)}. "
        "The aggregator rejects such reports and keeps its last answer."
    )
    details = {"price": evidence.price, "reference": market, "bound": bound}
    return failing(Severity.CRITICAL, summary, details)
