"""DELAYED and DIVERGED: the price stands apart from the market, by being late or wrong."""

from decimal import Decimal
from math import inf

from .. import words
from ..alerts import Severity, Verdict, failing, healthy, resting, size_of, unknown
from ..memory import NEWS_SECONDS
from ..trail import TRAILING
from .evidence import GROSS, Evidence

FRESH_SECONDS = 300
_MAY_BE_AHEAD = "no quote is newer than the update, and the oracle may be ahead"
_MAY_BE_TRAILING = "the market has just moved, and the oracle may be about to follow"


def gap(price: Decimal, market: Decimal) -> Decimal:
    """Signed, and measured from the on-chain price as relayers measure it."""
    return (market - price) / price


def is_within(price: Decimal, market: Decimal, share: Decimal) -> bool:
    """By `gap`, but without the division, which is slow."""
    return abs(market - price) <= price * share


def delayed(evidence: Evidence) -> Verdict:
    rule, price, bounds = evidence.rule, evidence.price, evidence.market
    if price is None or bounds is None:
        return evidence.cannot_compare()
    if evidence.reading.live:
        return healthy({"note": "the price is computed on every read, so it cannot be late"})
    if (updated_at := evidence.updated_at) is None:
        return unknown("no usable update time")
    market = bounds.nearest(price)
    distance = abs(gap(price, market))
    details = _numbers(price, market, distance, rule.band)
    if distance <= rule.band:
        return evidence.agrees(details)
    # With no `delay_hold` this is IFÁ's published rule, which has no exceptions.
    if rule.delay_hold and _landed_wrong(evidence, market):
        return healthy({"note": "the update came but was wrong, so DIVERGED judges this gap"})
    age = evidence.chain_time - updated_at
    if age > FRESH_SECONDS and not evidence.is_quoted_after(updated_at):
        return _may_be_ahead(evidence)
    pages_at = inf
    if distance > evidence.critical_gap():
        pages_at = _apart_since(evidence, price, market) + min(TRAILING, rule.delay_hold)
    is_critical = evidence.chain_time >= pages_at
    counts_from = max(updated_at, evidence.session.start)
    return failing(
        Severity.CRITICAL if is_critical else Severity.WARNING,
        f"An update is overdue: {_describe(price, market, rule.band)}. "
        f"Last update {words.duration(age)} ago.",
        details | {"age_seconds": age, "updated_at": updated_at},
        since=evidence.wall if is_critical else None,
        recheck=inf if is_critical else pages_at,
        hold=0 if is_critical else rule.delay_hold,
        not_before=counts_from + FRESH_SECONDS - evidence.offset,
        epoch=counts_from,
        size=size_of(price, market),
    )


def diverged(evidence: Evidence) -> Verdict:
    rule, price, bounds = evidence.rule, evidence.price, evidence.market
    if price is None or bounds is None:
        return evidence.cannot_compare()
    market = bounds.nearest(price)
    distance = abs(gap(price, market))
    landed_wrong = distance > rule.band and _landed_wrong(evidence, market)
    limit, critical = rule.divergence, evidence.critical_gap()
    if not (rule.deviation or evidence.reading.live or landed_wrong):
        # It promises no update when the market moves, so only a far wider gap is a fault.
        limit, critical = max(limit, min(rule.jump.base, GROSS)), max(limit, GROSS)
    if distance <= limit and not landed_wrong:
        return evidence.agrees(_numbers(price, market, distance, limit))
    if evidence.updated_at is None and not evidence.reading.live:
        return unknown("no usable update time")
    excuse = _excuse(evidence, price, market, landed_wrong) if distance > limit else None
    if distance > limit and excuse is None:
        severity = Severity.CRITICAL if distance > critical else Severity.WARNING
        return wrong_price(severity, price, market, limit, evidence.updated_at)
    if excuse and not (landed_wrong and rule.deviation):
        return excuse
    verdict = wrong_price(Severity.WARNING, price, market, rule.band, evidence.updated_at)
    verdict.summary += " It was already outside its band when it was published."
    verdict.hold, verdict.recheck = rule.delay_hold, excuse.recheck if excuse else inf
    return verdict


def wrong_price(
    severity: Severity, price: Decimal, market: Decimal, limit: Decimal, updated_at: float | None
) -> Verdict:
    details = _numbers(price, market, abs(gap(price, market)), limit) | {"updated_at": updated_at}
    summary = f"The price looks wrong: {_describe(price, market, limit)}."
    return failing(severity, summary, details, size=size_of(price, market))


def _landed_wrong(evidence: Evidence, market: Decimal) -> bool:
    """Whether the last update missed the market, and no other has fallen due since."""
    then, rule = evidence.memory.missed_market, evidence.rule
    if then is None or evidence.updated_at is None:
        return False
    is_fresh = evidence.chain_time - evidence.updated_at <= FRESH_SECONDS
    return is_fresh or not rule.deviation or is_within(then, market, rule.band)


def _excuse(
    evidence: Evidence, price: Decimal, market: Decimal, landed_wrong: bool
) -> Verdict | None:
    """Why a wide gap does not show the price to be wrong, or does not yet."""
    updated_at, opened_at, updates = (
        evidence.updated_at,
        evidence.session.start,
        evidence.memory.updates,
    )
    if updated_at is not None and not evidence.reading.live and not landed_wrong:
        if evidence.rule.deviation and evidence.chain_time - updated_at > FRESH_SECONDS:
            return resting("the price is not fresh, so DELAYED judges this gap")
        if updated_at < opened_at >= evidence.chain_time - FRESH_SECONDS:
            return resting("the market has just opened", opened_at + FRESH_SECONDS)
    # A computed price that has never been seen to change has no update to wait out.
    has_stood = not updates or (evidence.reading.live and len(updates) == 1)
    if not (landed_wrong or has_stood or evidence.is_quoted_after(updates[-1].appeared)):
        return _may_be_ahead(evidence)
    pages_at = _apart_since(evidence, price, market) + TRAILING
    return resting(_MAY_BE_TRAILING, pages_at) if evidence.chain_time < pages_at else None


def _may_be_ahead(evidence: Evidence) -> Verdict:
    """A price waits only so long for a newer quote, so a source further behind judges none."""
    if evidence.is_quoted_after(evidence.chain_time - NEWS_SECONDS):
        return resting(_MAY_BE_AHEAD)
    return unknown("the price is apart from the reference, whose quotes are too old to judge it")


def _apart_since(evidence: Evidence, price: Decimal, market: Decimal) -> float:
    """The chain time since which the market has been seen too far off to explain this price."""
    rule, factor = evidence.rule, evidence.reading.reference_factor
    near = max(rule.divergence / 2, rule.band if rule.deviation else 0)
    apart_since = None
    for span in reversed(evidence.reference.trail if evidence.reference else ()):
        low, high = span.bounds.times(factor)
        if (gap(price, low) if market > price else -gap(price, high)) <= near:
            # Time without quotes is not time apart.
            since = span.until if apart_since is None else apart_since
            return since + evidence.offset + evidence.lag
        apart_since = span.since
    return -inf


def _numbers(
    price: Decimal, market: Decimal, distance: Decimal, limit: Decimal
) -> dict[str, object]:
    return {"price": price, "reference": market, "gap_ratio": distance, "limit_ratio": limit}


def _describe(price: Decimal, market: Decimal, limit: Decimal) -> str:
    distance = abs(gap(price, market))
    return (
        f"the market ({words.price(market)}) is {words.percent(distance, limit)} "
        f"{'above' if market > price else 'below'} the on-chain price ({words.price(price)}), "
        f"limit {words.percent(limit, distance)}"
    )
