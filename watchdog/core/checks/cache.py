"""CACHE_FALLBACK: the feed looks fresh but is fed from a cache."""

from math import inf

from .. import words
from ..alerts import Kind, Severity, Verdict, failing, healthy, resting, unknown
from ..observations import Fallback
from ..rules import CacheRule, FeedRule
from .evidence import Evidence
from .gap import gap

FROZEN_AFTER_REPEATS = 3


def cache_fallback(evidence: Evidence) -> Verdict:
    cache = evidence.rule.cache
    if cache is None:
        return _frozen(evidence) or healthy({"repeats": evidence.memory.repeats})
    fallback = current_fallback(evidence, cache)
    cached_at = spot_time(evidence, fallback)
    recheck = inf if cached_at is None else cached_at + cache.limit - cache.warning
    if cached_at is not None and evidence.chain_time > recheck:
        return _near_limit(evidence.chain_time, cached_at, cache)
    if fallback:
        verdict = fallback_used(evidence.rule, fallback)
        verdict.recheck = recheck
        return verdict
    if evidence.price is None:
        return unknown("no usable on-chain price", recheck)
    if not _state_tells(evidence) and evidence.logs_through < _refreshed_at(evidence):
        return resting("the logs of the last update have not been read", recheck)
    return _frozen(evidence) or healthy({"spot_updated_at": cached_at}, recheck)


def current_fallback(evidence: Evidence, cache: CacheRule) -> Fallback | None:
    """The fallback behind the latest refresh, by the contract's state or else its events."""
    reading, refreshed_at = evidence.reading, _refreshed_at(evidence)
    if reading.on_fallback:
        return Fallback(evidence.chain_time)
    seen = evidence.memory.fallback
    if seen and (cache.ends_by_event or seen.time >= refreshed_at):
        return None if reading.on_fallback is False else seen
    spot = reading.curve.spot if reading.curve and not reading.curve.bootstrap else None
    if spot and refreshed_at - spot.time > cache.max_spot_age:
        return Fallback(refreshed_at, spot.time)
    return None


def spot_time(evidence: Evidence, fallback: Fallback | None) -> float | None:
    curve = evidence.reading.curve
    if curve and curve.spot:
        return curve.spot.time
    return fallback.cached_at if fallback else None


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


def _near_limit(chain_time: float, cached_at: float, cache: CacheRule) -> Verdict:
    expires_at = cached_at + cache.limit
    tense = "fails since" if chain_time > expires_at else "will fail at"
    summary = (
        f"The cached spot is {words.duration(chain_time - cached_at)} old. Publishing from it "
        f"{tense} {words.timestamp(expires_at)}, "
        f"its {words.duration(cache.limit)} limit."
    )
    details = {
        "evidence": "confirmed",
        "spot_updated_at": cached_at,
        "spot_age_seconds": chain_time - cached_at,
        "expires_at": expires_at,
    }
    return failing(Severity.CRITICAL, summary, details)


def _frozen(evidence: Evidence) -> Verdict | None:
    if not evidence.memory.frozen:
        return None
    price, market, limit = evidence.price, evidence.market_price(), evidence.rule.deviation
    if price is None or market is None or limit is None:
        return evidence.cannot_compare()
    distance = abs(gap(price, market))
    if distance <= limit:
        # The market came back, but the value is as frozen as it was.
        still_open = Kind.CACHE_FALLBACK in evidence.open_alerts
        return resting("the value has not changed yet") if still_open else None
    summary = (
        f"Suspected: {evidence.memory.repeats} updates in a row repeat {words.price(price)} while "
        f"the market has moved to {words.price(market)}, {words.percent(distance)} away."
    )
    details = {
        "evidence": "suspected",
        "price": price,
        "reference": market,
        "gap_ratio": distance,
        "repeats": evidence.memory.repeats,
    }
    return failing(Severity.WARNING, summary, details)


def _state_tells(evidence: Evidence) -> bool:
    reading = evidence.reading
    return reading.on_fallback is not None or bool(reading.curve and reading.curve.spot)


def _refreshed_at(evidence: Evidence) -> float:
    curve, updates = evidence.reading.curve, evidence.memory.updates
    if curve and curve.forwards:
        return max(forward.published for forward in curve.forwards)
    # A computed price changed some time after the old one was last seen.
    dated = updates[-2:-1] if evidence.reading.live else updates[-1:]
    return dated[0].time if dated else 0
