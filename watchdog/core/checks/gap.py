"""DELAYED and DIVERGED: an old or a fresh price stands apart from the market."""

from decimal import Decimal

from .. import words
from ..alerts import Severity, Verdict, failing, healthy, resting, size_of, unknown
from .evidence import Evidence

FRESH_SECONDS = 300
_MAY_BE_AHEAD = "no quote is newer than the update, and the oracle may be ahead"


def gap(price: Decimal, market: Decimal) -> Decimal:
    """Signed, and measured from the on-chain price as relayers measure it."""
    return (market - price) / price


def delayed(evidence: Evidence) -> Verdict:
    rule, price, market = evidence.rule, evidence.price, evidence.market_price()
    if price is None or market is None or rule.deviation is None:
        return evidence.cannot_compare()
    if evidence.reading.live:
        return healthy({"note": "the price is computed on every read, so it cannot be late"})
    if evidence.updated_at is None:
        return unknown("no usable update time")
    distance = abs(gap(price, market))
    details = _evidence(price, market, distance, rule.deviation)
    if distance <= rule.deviation:
        return healthy(details)
    age = evidence.chain_time - evidence.updated_at
    if (
        age > FRESH_SECONDS
        and evidence.reference
        and evidence.reference.as_of + evidence.offset < evidence.updated_at
    ):
        return resting(_MAY_BE_AHEAD)
    counts_from = max(evidence.updated_at, evidence.session.start)
    wide = distance > rule.divergence
    return failing(
        Severity.CRITICAL if wide else Severity.WARNING,
        f"An update is overdue: {_describe(price, market, rule.deviation)}. "
        f"Last update {words.duration(age)} ago.",
        details | {"age_seconds": age, "updated_at": evidence.updated_at},
        hold=0 if wide else rule.delay_hold,
        not_before=counts_from + FRESH_SECONDS - evidence.offset,
        epoch=counts_from,
        size=size_of(price, market),
    )


def diverged(evidence: Evidence) -> Verdict:
    rule, price, market = evidence.rule, evidence.price, evidence.market_price()
    if price is None or market is None or evidence.reference is None:
        return evidence.cannot_compare()
    distance = abs(gap(price, market))
    details = _evidence(price, market, distance, rule.divergence)
    if distance <= rule.divergence:
        return healthy(details)
    if not evidence.reading.live:
        if evidence.updated_at is None:
            return unknown("no usable update time")
        if rule.deviation and evidence.chain_time - evidence.updated_at > FRESH_SECONDS:
            return resting("the price is not fresh, so DELAYED judges this gap")
        if evidence.updated_at < evidence.session.start >= evidence.chain_time - FRESH_SECONDS:
            return resting("the market has just opened", evidence.session.start + FRESH_SECONDS)
    if not _was_apart_when_quoted(
        evidence, price, market, evidence.reference.as_of + evidence.offset
    ):
        return resting(_MAY_BE_AHEAD)
    summary = f"The price looks wrong: {_describe(price, market, rule.divergence)}."
    return failing(
        Severity.CRITICAL,
        summary,
        details | {"updated_at": evidence.updated_at},
        size=size_of(price, market),
    )


def _was_apart_when_quoted(
    evidence: Evidence, price: Decimal, market: Decimal, as_of: float
) -> bool:
    """Judges the price that stood when the quotes were taken.

    A feed that updates more often than its reference is polled has no later quote, ever.
    """
    updates = evidence.memory.updates
    for update in reversed(updates):
        if update.time < as_of:
            then = gap(update.price, market)
            return abs(then) > evidence.rule.divergence and (then > 0) == (market > price)
    # A computed price that has never been seen to change has no update to wait out.
    return evidence.reading.live and len(updates) == 1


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
