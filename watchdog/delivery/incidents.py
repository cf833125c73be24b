"""When someone is woken. Pure: `run` and `replay` share it.

An incident is one feed's overlapping alerts; any other alert is an incident by itself. It rings
when it opens, when it turns critical, and when a critical fault is twice the worst size told.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from math import floor, log2
from typing import Literal

from ..core.alerts import Alert, AlertKey, Kind, Severity, Transition
from ..state.outbox import Told

Rise = Literal["escalated", "worsened"]

_KIND_ORDER = {kind: position for position, kind in enumerate(Kind)}
_USUAL_CRITICAL_GAP = Decimal("0.02")
_SIZED_KINDS = (Kind.DEPEG, Kind.DELAYED, Kind.DIVERGED, Kind.JUMP)


def name_of(alert: Alert) -> str:
    return f"{alert.kind}/{alert.subject}"


def incident_of(alert: Alert) -> str:
    return alert.subject if alert.place.feed else name_of(alert)


def start_order(alert: Alert) -> tuple[float, int]:
    """Alerts that start together are ordered by kind, so that every replica picks the same."""
    return alert.started, _KIND_ORDER[alert.kind]


def largest(alerts: Iterable[Alert]) -> Alert:
    return max(alerts, key=lambda alert: alert.size or 0)


def told_of(alert: Alert) -> Told:
    size = alert.size
    if size is None and alert.kind in _SIZED_KINDS:
        # An alert stored by the first release has its size only among its details.
        ratios = (v for k, v in alert.details.items() if k.endswith("_ratio") and v is not None)
        size = max((min(abs(Decimal(ratio)), Decimal(1)) for ratio in ratios), default=None)
    return Told(alert.severity, size)


def worst_told(*told: Told) -> Told:
    severity = max((one.severity for one in told), key=lambda level: level.rank)
    return Told(severity, max((one.size for one in told if one.size), default=None))


def rise(told: Told, alert: Alert) -> Rise | None:
    """Why this alert makes its incident ring again, if it does."""
    if alert.severity is not Severity.CRITICAL:
        return None
    if told.severity is not Severity.CRITICAL:
        return "escalated"
    if not alert.size:
        return None
    # STALE has no size. A frozen price is expected to drift, so only twice the critical gap rings.
    known = told.size or max(_USUAL_CRITICAL_GAP, Decimal(alert.details.get("limit_ratio") or 0))
    return "worsened" if alert.size >= 2 * known else None


def ring_label(reason: Rise, alert: Alert) -> str:
    """Tells a later ring's key from the first. Replicas see slightly different sizes, so only
    the power of two is used."""
    if reason == "worsened" and alert.size:
        return f"size{floor(log2(alert.size))}"
    return alert.severity.value


class Pager:
    """Marks the transitions at which an incident rings a pager that takes only critical alerts."""

    def __init__(self, told: Mapping[str, Told] | None = None) -> None:
        """`told` resumes from what `take_changes` gave before a restart."""
        self._told = dict(told or {})
        self._changes: dict[str, Told | None] = {}
        self._was_open: set[AlertKey] | None = None

    def mark(
        self, transitions: Sequence[Transition], open_alerts: Mapping[AlertKey, Alert], time: float
    ) -> list[Transition]:
        """Call it also when an alert's size has changed, which causes no transition.

        Where that rings, a `firing` transition at `time` is added.
        """
        marked = list(transitions)
        if not (marked or open_alerts or self._told):
            return marked
        self._forget_ended(marked, open_alerts)
        fired = {
            step.alert.key: position
            for position, step in enumerate(marked)
            if step.status == "firing" and step.alert.severity is Severity.CRITICAL
        }
        candidates = {**open_alerts, **{key: marked[at].alert for key, at in fired.items()}}
        for incident, alerts in self.rising(candidates.values()).items():
            before = self._told.get(incident)
            told = worst_told(*map(told_of, alerts), *([before] if before else []))
            self._told[incident] = self._changes[incident] = told
            if announced := [alert for alert in alerts if alert.key in fired]:
                position = fired[min(announced, key=start_order).key]
                marked[position] = replace(marked[position], page=True)
            # An open alert with no transition and no record is from the first release's state
            # file, and has already rung.
            elif before:
                marked.append(Transition(time, "firing", largest(alerts), page=True))
        return marked

    def take_changes(self) -> dict[str, Told | None]:
        """What to store, by incident. None for one that has ended."""
        changes, self._changes = self._changes, {}
        return changes

    def _forget_ended(
        self, transitions: Sequence[Transition], open_alerts: Mapping[AlertKey, Alert]
    ) -> None:
        was_open, self._was_open = self._was_open, set(open_alerts)
        lasting = self._was_open if was_open is None else self._was_open & was_open
        lasting = lasting - {step.alert.key for step in transitions if step.status == "resolved"}
        critical = {incident_of(a) for a in open_alerts.values() if a.severity is Severity.CRITICAL}
        going_on = critical & {incident_of(open_alerts[key]) for key in lasting}
        for incident in self._told.keys() - going_on:
            del self._told[incident]
            self._changes[incident] = None

    def rising(self, alerts: Iterable[Alert]) -> dict[str, list[Alert]]:
        """Those of the alerts that would ring, by incident."""
        found = defaultdict(list)
        for alert in alerts:
            if alert.severity is Severity.CRITICAL:
                told = self._told.get(incident := incident_of(alert))
                if told is None or rise(told, alert):
                    found[incident].append(alert)
        return found
