"""CACHE_FALLBACK: the feed looks fresh but is fed from a cache."""

from math import inf

from .. import words
from ..alerts import Kind, Severity, Verdict, failing, healthy, unknown
from ..observations import Fallback
from ..rules import CacheRule, FeedRule
from .gap import gap
from .scene import Scene

FROZEN_AFTER_REPEATS = 3


def cache_fallback(scene: Scene) -> Verdict:
    cache = scene.rule.cache
    if cache is None:
        return _frozen(scene) or healthy({"repeats": scene.memory.repeats})
    fallback = current_fallback(scene, cache)
    cached_at = spot_time(scene, fallback)
    recheck = inf if cached_at is None else cached_at + cache.limit - cache.warning
    if cached_at is not None and scene.clock > recheck:
        return _near_limit(scene.clock, cached_at, cache)
    if fallback:
        verdict = fallback_used(scene.rule, fallback)
        verdict.recheck = recheck
        return verdict
    if scene.price is None:
        return unknown("no usable on-chain price", recheck)
    if not _state_tells(scene) and scene.logs_through < _refreshed_at(scene):
        return unknown("the logs of the last update have not been read", recheck)
    return _frozen(scene) or healthy({"spot_updated_at": cached_at}, recheck)


def current_fallback(scene: Scene, cache: CacheRule) -> Fallback | None:
    """The fallback behind the latest refresh, by the contract's state or else its events."""
    reading, refreshed_at = scene.reading, _refreshed_at(scene)
    if reading.on_fallback:
        return Fallback(scene.clock)
    seen = scene.memory.fallback
    if seen and (cache.ends_by_event or seen.time >= refreshed_at):
        return None if reading.on_fallback is False else seen
    spot = reading.curve.spot if reading.curve and not reading.curve.bootstrap else None
    if spot and refreshed_at - spot.time > cache.max_spot_age:
        return Fallback(refreshed_at, spot.time)
    return None


def spot_time(scene: Scene, fallback: Fallback | None) -> float | None:
    curve = scene.reading.curve
    if curve and curve.spot:
        return curve.spot.time
    return fallback.cached_at if fallback else None


def fallback_used(rule: FeedRule, fallback: Fallback) -> Verdict:
    summary = "The oracle is serving from its cache or backup, not its primary source."
    if rule.market and rule.cache:
        session = rule.market.session(fallback.time)
        if not session.open or fallback.time < session.start + rule.cache.grace:
            return unknown("the cache is expected while the market is closed")
        summary = "The oracle refreshed from its cache while the market is open."
    details: dict[str, object] = {"evidence": "confirmed", "refreshed_at": fallback.time}
    if fallback.cached_at is not None:
        age = fallback.time - fallback.cached_at
        summary += f" Its prices look fresh, but the spot behind them is {words.duration(age)} old."
        details |= {"spot_updated_at": fallback.cached_at, "spot_age_seconds": age}
    return failing(Severity.WARNING, summary, details)


def _near_limit(clock: float, cached_at: float, cache: CacheRule) -> Verdict:
    expires_at = cached_at + cache.limit
    summary = (
        f"The cached spot is {words.duration(clock - cached_at)} old. Publishing from it "
        f"{'fails since' if clock > expires_at else 'will fail at'} {words.timestamp(expires_at)}, "
        f"its {words.duration(cache.limit)} limit."
    )
    details = {
        "evidence": "confirmed",
        "spot_updated_at": cached_at,
        "spot_age_seconds": clock - cached_at,
        "expires_at": expires_at,
    }
    return failing(Severity.CRITICAL, summary, details)


def _frozen(scene: Scene) -> Verdict | None:
    if not scene.memory.frozen:
        return None
    price, market, limit = scene.price, scene.market_price(), scene.rule.deviation
    if price is None or market is None or limit is None:
        return unknown(scene.why_no_comparison(), scene.session.end)
    distance = abs(gap(price, market))
    if distance <= limit:
        # The market came back, but the value is as frozen as it was.
        still_open = Kind.CACHE_FALLBACK in scene.open_alerts
        return unknown("the value has not changed yet") if still_open else None
    summary = (
        f"Suspected: {scene.memory.repeats} updates in a row repeat {words.price(price)} while "
        f"the market has moved to {words.price(market)}, {words.percent(distance)} away."
    )
    details = {
        "evidence": "suspected",
        "price": price,
        "reference": market,
        "gap_ratio": distance,
        "repeats": scene.memory.repeats,
    }
    return failing(Severity.WARNING, summary, details)


def _state_tells(scene: Scene) -> bool:
    reading = scene.reading
    return reading.on_fallback is not None or bool(reading.curve and reading.curve.spot)


def _refreshed_at(scene: Scene) -> float:
    curve, updates = scene.reading.curve, scene.memory.updates
    if curve and curve.forwards:
        return max(forward.published for forward in curve.forwards)
    # A computed price changed some time after the old one was last seen.
    dated = updates[-2:-1] if scene.reading.live else updates[-1:]
    return dated[0].time if dated else 0
