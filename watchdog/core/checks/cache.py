"""CACHE_FALLBACK: the feed looks fresh but is fed from a cache."""

from decimal import Decimal

from .. import words
from ..alerts import Kind, Severity, Verdict, failing, healthy, resting, unknown
from ..memory import Repeats, Served
from ..observations import Fallback
from ..rules import FeedRule
from ..trail import envelope
from .evidence import Evidence
from .gap import gap, is_within

_FROZEN_AFTER_REPEATS = 3
# A cache may add noise, so values within this share of the feed's band count as one.
_NOISE = Decimal("0.05")
# A value that stands apart from the market for this long is frozen even if the market is flat.
_FROZEN_AFTER_SECONDS = 4 * 3600


def cache_fallback(evidence: Evidence) -> Verdict:
    if evidence.rule.cache:
        if fallback := current_fallback(evidence):
            return fallback_used(evidence.rule, fallback)
        if evidence.price is None:
            return unknown("no usable on-chain price")
        if evidence.reading.on_fallback is None and evidence.logs_through < _refreshed_at(evidence):
            return resting("the logs of the last update have not been read")
    repeats = evidence.memory.repeats
    return _frozen(evidence) or healthy({"repeats": repeats and repeats.count})


def current_fallback(evidence: Evidence) -> Fallback | None:
    """The fallback behind the latest refresh, by the contract's state or else its events."""
    cache, seen = evidence.rule.cache, evidence.memory.fallback
    if evidence.reading.on_fallback is not None:
        return Fallback(evidence.chain_time) if evidence.reading.on_fallback else None
    if cache and seen and (cache.ends_by_event or seen.time >= _refreshed_at(evidence)):
        return seen
    return None


def fallback_used(rule: FeedRule, fallback: Fallback) -> Verdict:
    summary = "The oracle is serving from its cache or backup, not its primary source."
    if rule.market and rule.cache:
        session = rule.market.session(fallback.time)
        if not session.open or fallback.time < session.start + rule.cache.grace:
            return resting("the cache is expected while the market is closed")
        summary = "The oracle refreshed from its cache while the market is open."
    details: dict[str, object] = {"evidence": "confirmed", "refreshed_at": fallback.time}
    if fallback.cached_at is not None:
        age = fallback.time - fallback.cached_at
        summary += f" Its prices look fresh, but the spot behind them is {words.duration(age)} old."
        details |= {"spot_updated_at": fallback.cached_at, "spot_age_seconds": age}
    return failing(Severity.WARNING, summary, details)


def counted(evidence: Evidence, served: Served) -> Repeats:
    """The run of repeated values once this update is counted."""
    run, band, price = evidence.memory.repeats, evidence.rule.band, served.price
    bounds = evidence.market
    if run is None or not is_within(run.price, price, band * _NOISE):
        return Repeats(price, served.appeared, market=bounds and bounds.nearest(price))
    run = Repeats(run.price, run.since, run.count + 1, run.market, run.is_frozen)
    if bounds:
        market = bounds.nearest(price)
        run.market = run.market or market
        has_moved = not is_within(run.market, market, band)
        has_lasted = served.appeared - run.since > _FROZEN_AFTER_SECONDS
        if run.count >= _FROZEN_AFTER_REPEATS and (has_moved or has_lasted):
            if price != run.price and evidence.reference:
                # A calm market repeats itself nearly too, so the oracle may only be trailing it.
                lately = envelope(evidence.spans_lately(evidence.reference, served.appeared))
                market = lately.times(evidence.reading.reference_factor).nearest(price)
            run.is_frozen |= not is_within(price, market, band)
    return run


def _frozen(evidence: Evidence) -> Verdict | None:
    run, price, bounds = evidence.memory.repeats, evidence.price, evidence.market
    if run is None or not run.is_frozen:
        return None
    if price is None or bounds is None:
        return evidence.cannot_compare()
    market = bounds.nearest(price)
    distance = abs(gap(price, market))
    if distance <= evidence.rule.band:
        # The market came back, but the value is as frozen as it was.
        still_open = Kind.CACHE_FALLBACK in evidence.open_alerts
        return resting("the value has not changed yet") if still_open else None
    summary = (
        f"Suspected: {run.count} updates in a row repeat {words.price(price)} while "
        f"the market is at {words.price(market)}, {words.percent(distance)} away."
    )
    details = {
        "evidence": "suspected",
        "price": price,
        "reference": market,
        "gap_ratio": distance,
        "repeats": run.count,
    }
    return failing(Severity.WARNING, summary, details)


def _refreshed_at(evidence: Evidence) -> float:
    updates = evidence.memory.updates
    # A computed price changed some time after the old one was last seen.
    dated = updates[-2:-1] if evidence.reading.live else updates[-1:]
    return dated[0].time if dated else 0
