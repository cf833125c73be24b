"""DELAYED and DIVERGED: an old or a fresh price stands apart from the market."""

from decimal import Decimal

from .. import words
from ..alerts import Severity, Verdict, failing, healthy, size_of, unknown
from .scene import Scene

FRESH_SECONDS = 300
_MAY_BE_AHEAD = "no quote is newer than the update, and the oracle may be ahead"


def gap(price: Decimal, market: Decimal) -> Decimal:
    """Signed, and measured from the on-chain price as relayers measure it."""
    return (market - price) / price


def delayed(scene: Scene) -> Verdict:
    rule, price, market = scene.rule, scene.price, scene.market_price()
    if price is None or market is None or rule.deviation is None:
        return unknown(scene.why_no_comparison(), scene.session.end)
    if scene.reading.live:
        return healthy({"note": "the price is computed on every read, so it cannot be late"})
    if scene.updated_at is None:
        return unknown("no usable update time")
    distance = abs(gap(price, market))
    details = _evidence(price, market, distance, rule.deviation)
    if distance <= rule.deviation:
        return healthy(details)
    age = scene.clock - scene.updated_at
    if age > FRESH_SECONDS and scene.reference and scene.reference.as_of < scene.updated_at:
        return unknown(_MAY_BE_AHEAD)
    counts_from = max(scene.updated_at, scene.session.start)
    wide = distance > rule.divergence
    return failing(
        Severity.CRITICAL if wide else Severity.WARNING,
        f"An update is overdue: {_describe(price, market, rule.deviation)}. "
        f"Last update {words.duration(age)} ago.",
        details | {"age_seconds": age, "updated_at": scene.updated_at},
        hold=0 if wide else rule.delay_hold,
        not_before=counts_from + FRESH_SECONDS - (scene.clock - scene.now),
        epoch=counts_from,
        size=size_of(price, market),
    )


def diverged(scene: Scene) -> Verdict:
    rule, price, market = scene.rule, scene.price, scene.market_price()
    if price is None or market is None or scene.reference is None:
        return unknown(scene.why_no_comparison(), scene.session.end)
    distance = abs(gap(price, market))
    details = _evidence(price, market, distance, rule.divergence)
    if distance <= rule.divergence:
        return healthy(details)
    if not scene.reading.live:
        if scene.updated_at is None:
            return unknown("no usable update time")
        if rule.deviation and scene.clock - scene.updated_at > FRESH_SECONDS:
            return unknown("the price is not fresh, so DELAYED judges this gap")
        if scene.updated_at < scene.session.start >= scene.clock - FRESH_SECONDS:
            return unknown("the market has just opened", scene.session.start + FRESH_SECONDS)
    if not _was_apart_when_quoted(scene, price, market, scene.reference.as_of):
        return unknown(_MAY_BE_AHEAD)
    summary = f"The price looks wrong: {_describe(price, market, rule.divergence)}."
    return failing(
        Severity.CRITICAL,
        summary,
        details | {"updated_at": scene.updated_at},
        size=size_of(price, market),
    )


def _was_apart_when_quoted(scene: Scene, price: Decimal, market: Decimal, as_of: float) -> bool:
    """Judges the price that stood when the quotes were taken.

    A feed that updates more often than its reference is polled has no later quote, ever.
    """
    updates = scene.memory.updates
    for update in reversed(updates):
        if update.time < as_of:
            then = gap(update.price, market)
            return abs(then) > scene.rule.divergence and (then > 0) == (market > price)
    # A computed price that has never been seen to change has no update to wait out.
    return scene.reading.live and len(updates) == 1


def _evidence(
    price: Decimal, market: Decimal, distance: Decimal, limit: Decimal
) -> dict[str, object]:
    return {"price": price, "reference": market, "gap_ratio": distance, "limit_ratio": limit}


def _describe(price: Decimal, market: Decimal, limit: Decimal) -> str:
    return (
        f"the market ({words.price(market)}) is {words.percent(abs(gap(price, market)))} "
        f"{'above' if market > price else 'below'} the on-chain price ({words.price(price)}), "
        f"limit {words.percent(limit)}"
    )
