"""CACHE_FALLBACK for Nile, whose forwards look fresh while the spot behind them is days old."""

from dataclasses import dataclass, replace

from ...core import words
from ...core.alerts import Severity, Verdict, failing
from ...core.checks.cache import cache_fallback, current_fallback, fallback_used
from ...core.checks.evidence import Evidence
from ...core.observations import Fallback
from .curve import curve_of


def spot_time(evidence: Evidence) -> float | None:
    if (curve := curve_of(evidence.reading)) and curve.spot:
        return curve.spot.time
    fallback = current_fallback(evidence)
    return fallback.cached_at if fallback else None


@dataclass(frozen=True)
class SpotCache:
    """Calling it is the check."""

    # The age at which the contract refuses its cache, and how long before that to page.
    limit: float
    warning: float

    def __call__(self, evidence: Evidence) -> Verdict:
        if (spot_at := spot_time(evidence)) is None:
            return cache_fallback(evidence)
        pages_at = spot_at + self.limit - self.warning
        if evidence.chain_time > pages_at:
            return self._near_limit(evidence.chain_time, spot_at)
        if evidence.reading.on_fallback and evidence.updated_at:
            verdict = fallback_used(evidence.rule, Fallback(evidence.updated_at, spot_at))
        else:
            verdict = cache_fallback(evidence)
        details = {"spot_updated_at": spot_at, **verdict.details}
        return replace(verdict, details=details, recheck=min(verdict.recheck, pages_at))

    def _near_limit(self, chain_time: float, spot_at: float) -> Verdict:
        expires_at = spot_at + self.limit
        tense = "fails since" if chain_time > expires_at else "will fail at"
        summary = (
            f"The cached spot is {words.duration(chain_time - spot_at)} old. Publishing from it "
            f"{tense} {words.timestamp(expires_at)}, its {words.duration(self.limit)} limit."
        )
        details = {
            "evidence": "confirmed",
            "spot_updated_at": spot_at,
            "spot_age_seconds": chain_time - spot_at,
            "expires_at": expires_at,
        }
        return failing(Severity.CRITICAL, summary, details)
