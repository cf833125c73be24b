"""What a receiver is told. Messages and pages are stored, so their fields are a file format."""

from dataclasses import dataclass, field
from typing import Literal

from ..core.alerts import Alert, Kind, Severity, worst_severity

Reason = Literal["new", "superseded", "escalated", "eased", "grown", "reminder", "resolved", "test"]


@dataclass(frozen=True, slots=True)
class Message:
    receiver: str
    # The same for a trigger and its resolve, and on every replica.
    key: str
    reason: Reason
    time: float
    # One alert, or the alerts of one kind on one oracle.
    alerts: tuple[Alert, ...]
    grouped: bool = False

    @property
    def kind(self) -> Kind:
        return self.alerts[0].kind

    @property
    def subject(self) -> str:
        first = self.alerts[0]
        return first.place.oracle if self.grouped and first.place.oracle else first.subject

    @property
    def severity(self) -> Severity:
        return worst_severity(self.alerts)

    @property
    def resolved(self) -> bool:
        return self.reason == "resolved"


@dataclass(slots=True)
class Page:
    """What one receiver was last told about an open incident."""

    receiver: str
    key: str
    grouped: bool
    opened_at: float
    told_at: float
    # A hash of where it was sent, so that a new address hears of it too.
    destination: str
    # By subject.
    members: dict[str, Alert] = field(default_factory=dict)
    recovered: dict[str, Alert] = field(default_factory=dict)
    # Whether members have joined since.
    has_grown: bool = False
