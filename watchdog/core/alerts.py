"""The vocabulary of alerting: verdicts, alerts and their transitions."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from enum import Enum, StrEnum
from math import inf
from typing import Any, Literal

from . import words


class Kind(StrEnum):
    STALE = "STALE"
    DELAYED = "DELAYED"
    DEPEG = "DEPEG"
    CACHE_FALLBACK = "CACHE_FALLBACK"
    DIVERGED = "DIVERGED"
    JUMP = "JUMP"
    INVALID = "INVALID"
    SAFEGUARD = "SAFEGUARD"
    MODE = "MODE"
    RECONFIGURED = "RECONFIGURED"
    LOW_GAS = "LOW_GAS"
    RELAYER_FAILING = "RELAYER_FAILING"
    CHAIN_HALTED = "CHAIN_HALTED"
    RPC_DOWN = "RPC_DOWN"
    REFERENCE_DOWN = "REFERENCE_DOWN"
    BLIND = "BLIND"
    DELIVERY_FAILED = "DELIVERY_FAILED"
    STATE_FAILED = "STATE_FAILED"


class Severity(StrEnum):
    WARNING = "warning"
    CRITICAL = "critical"

    @property
    def rank(self) -> int:
        return 2 if self is Severity.CRITICAL else 1


class Health(Enum):
    HEALTHY = "healthy"
    FAILING = "failing"
    UNKNOWN = "unknown"


Details = Mapping[str, Any]
AlertKey = tuple[Kind, str]


@dataclass(slots=True)
class Verdict:
    """A check's answer, with its evidence."""

    health: Health
    details: Details
    # The earliest chain time at which time alone could make this check fail.
    recheck: float = inf
    summary: str = ""
    severity: Severity = Severity.WARNING
    # When the fault became due, if that was before it was noticed.
    since: float | None = None
    # A fault fires once it has lasted longer than `hold` and `not_before` has passed.
    # Its hold starts again whenever `epoch` changes.
    hold: float = 0
    not_before: float = -inf
    epoch: float = 0
    size: Decimal | None = None
    lacks_evidence: bool = False


def healthy(details: Details, recheck: float = inf) -> Verdict:
    return Verdict(Health.HEALTHY, details, recheck)


def unknown(reason: str, recheck: float = inf) -> Verdict:
    """The check should run and cannot. Its feed is not ok, and in time someone is told."""
    return Verdict(Health.UNKNOWN, {}, recheck, reason, lacks_evidence=True)


def resting(reason: str, recheck: float = inf) -> Verdict:
    """The check has no answer by design, as while a market is closed."""
    return Verdict(Health.UNKNOWN, {}, recheck, reason)


def failing(severity: Severity, summary: str, details: Details, **more: Any) -> Verdict:
    return Verdict(Health.FAILING, details, summary=summary, severity=severity, **more)


def size_of(price: Decimal, expected: Decimal) -> Decimal:
    """How wrong a price is, from 0 to 1. Every kind measures alike, so that sizes compare."""
    return abs(price - expected) / max(price, expected)


@dataclass(frozen=True, slots=True)
class Place:
    """Where an alert's subject lives."""

    chain: str | None = None
    oracle: str | None = None
    feed: str | None = None
    explorer: str | None = None


@dataclass(frozen=True, slots=True)
class Alert:
    kind: Kind
    subject: str
    severity: Severity
    started: float
    summary: str
    details: dict[str, Any] = field(default_factory=dict)
    place: Place = Place()
    cause: str | None = None
    # `size_of` the fault at its last check. None for a fault that is not a wrong price.
    size: Decimal | None = None

    @property
    def key(self) -> AlertKey:
        return self.kind, self.subject

    def public_details(self) -> dict[str, Any]:
        extra = {"since_at": self.started, "likely_cause": self.cause}
        shown = public({**self.details, **extra})
        shown["since"] = shown.pop("since_at")
        return shown


@dataclass(frozen=True, slots=True)
class Transition:
    time: float
    status: Literal["firing", "resolved"]
    alert: Alert
    # Whether a pager that takes only critical alerts would ring.
    page: bool = False

    def record(self) -> dict[str, Any]:
        """The JSON form shared by stdout, `check` and the API."""
        alert = self.alert
        return {
            "time": words.timestamp(self.time),
            "kind": alert.kind.value,
            "subject": alert.subject,
            "status": self.status,
            "severity": alert.severity.value,
            "page": self.page,
            "summary": alert.summary,
            "details": alert.public_details(),
        }


def worst_rank(alerts: Iterable[Alert]) -> int:
    """0 when there are none."""
    return max((alert.severity.rank for alert in alerts), default=0)


def worst_severity(alerts: Iterable[Alert]) -> Severity:
    return max((alert.severity for alert in alerts), key=lambda level: level.rank)


def public(details: Details) -> dict[str, Any]:
    """Evidence as JSON values. A key's suffix tells its unit."""
    return {key: _public(key, value) for key, value in details.items() if value is not None}


def _public(key: str, value: Any) -> Any:
    if key.endswith("_at"):
        return words.timestamp(value)
    if key.endswith("_seconds"):
        return int(value)
    if key.endswith("_ratio"):
        return words.exact(Decimal(f"{Decimal(value):.6g}"))
    return words.exact(value) if isinstance(value, Decimal) else value
