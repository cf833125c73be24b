"""What a receiver is told. Messages and pages are stored, so their fields are a file format."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

from ..core.alerts import Kind, Severity, worst_severity
from .forms import StoredAlert

Reason = Literal[
    "new", "escalated", "worsened", "eased", "grown", "reminder", "superseded", "resolved", "test"
]


@dataclass(frozen=True, slots=True)
class Message:
    receiver: str
    # The same for a trigger and its resolve, and on every replica.
    key: str
    reason: Reason
    # When it was queued, by `Clock.now`.
    time: float
    # The alert that the message is about comes first.
    alerts: tuple[StoredAlert, ...]
    grouped: bool = False

    @property
    def kind(self) -> Kind:
        return self.alerts[0].kind

    @property
    def subject(self) -> str:
        first = self.alerts[0]
        return (first.place.oracle or "references") if self.grouped else first.subject

    @property
    def severity(self) -> Severity:
        return worst_severity(self.alerts)

    @property
    def resolved(self) -> bool:
        return self.reason == "resolved"

    @property
    def closes_key(self) -> bool:
        """False for a trigger. A superseded key closes although its fault goes on."""
        return self.reason in ("resolved", "superseded")


@dataclass(frozen=True, slots=True)
class Told:
    """The worst that has been told of one incident."""

    severity: Severity
    size: Decimal | None = None


@dataclass(slots=True)
class Page:
    """What one receiver has open under one key: an alert, an incident or a group of them."""

    receiver: str
    key: str
    grouped: bool
    opened_at: float
    told_at: float
    # A hash of where it was sent, so that a new address hears of it too.
    destination: str
    # By `KIND/subject`. The first release stored them by subject.
    members: dict[str, StoredAlert] = field(default_factory=dict)
    recovered: dict[str, StoredAlert] = field(default_factory=dict)
    # Whether members have joined since its last message.
    has_grown: bool = False
    # By incident.
    told: dict[str, Told] = field(default_factory=dict)
    # The key that the keys of later rings are made from.
    first_key: str = ""
    # The keys of earlier rings, which stay open until the trigger under `key` is taken.
    replaces: list[str] = field(default_factory=list)
    # Whether its last trigger was refused for good.
    refused: bool = False
