"""Nile's own metrics."""

from collections.abc import Iterator

from ...core.alerts import Kind
from ...core.checks.evidence import Evidence
from ...core.observations import OracleFacts
from ..base import Gauge
from .curve import Forward, curve_of
from .mode import Mode
from .safeguards import Safeguards
from .spot_cache import SpotCache, spot_time

_Rows = Iterator[tuple[object, ...]]


def _forwards(evidence: Evidence) -> tuple[Forward, ...]:
    curve = curve_of(evidence.reading)
    return curve.forwards if curve else ()


def _spot_age(evidence: Evidence) -> _Rows:
    if spot_at := spot_time(evidence):
        yield (evidence.chain_time - spot_at,)


def _cache_remaining(evidence: Evidence) -> _Rows:
    cache = dict(evidence.rule.protocol_checks)[Kind.CACHE_FALLBACK]
    if isinstance(cache, SpotCache) and (spot_at := spot_time(evidence)):
        yield (spot_at + cache.limit - evidence.chain_time,)


def _safeguards_used(evidence: Evidence) -> _Rows:
    limits = dict(evidence.rule.protocol_checks)[Kind.SAFEGUARD]
    if isinstance(limits, Safeguards):
        used = sorted(limits.usages(evidence), key=lambda usage: usage.share)
        yield from {usage.safeguard: usage.share for usage in used}.items()


def _mode(facts: OracleFacts, chain_time: float) -> _Rows:
    if isinstance(facts.extra, Mode):
        yield (facts.extra.number,)


def _degraded(facts: OracleFacts, chain_time: float) -> _Rows:
    if isinstance(facts.extra, Mode):
        yield (max(0, chain_time - (facts.extra.degraded_since or chain_time)),)


# fmt: off
FEED_GAUGES = (
    Gauge("feed_spot_age_seconds", (), "The age of the spot behind Nile's forwards.", _spot_age),
    Gauge("feed_cache_remaining_seconds", (), "The time until that spot reaches the cache limit.",
          _cache_remaining),
    Gauge("feed_forward_price", ("fixing",), "Each active forward.",
          lambda e: ((f.fixing, f.price) for f in _forwards(e))),
    Gauge("feed_forward_age_seconds", ("fixing",), "Each active forward's age.",
          lambda e: ((f.fixing, e.chain_time - f.published) for f in _forwards(e))),
    Gauge("feed_safeguard_used_ratio", ("safeguard",),
          "The share of a limit that the next publish would use.", _safeguards_used),
)
ORACLE_GAUGES = (
    Gauge("oracle_mode", (), "Nile: 0 NORMAL, 1 DEGRADED, 2 REDUCE_ONLY, 3 PAUSED.", _mode),
    Gauge("oracle_degraded_seconds", (), "The time spent DEGRADED so far.", _degraded),
)
# fmt: on
