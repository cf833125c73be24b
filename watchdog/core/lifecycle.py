"""Turns verdicts into firing and resolved transitions. Nothing else opens or closes an alert.

- Unknown neither fires nor resolves. It restarts no timer, and does not count as healthy time.
- A fault fires once its hold has passed. Until then it is pending, which keeps an open alert
  from resolving at that moment but does not restart its clearing.
- Severity rises at once. It falls, and the alert resolves, only after `clear_after`.
"""

from dataclasses import dataclass, field, replace
from math import inf
from typing import NamedTuple

from .alerts import Alert, Health, Kind, Place, Severity, Transition, Verdict
from .rules import Overrides


class Hold(NamedTuple):
    epoch: float
    since: float
    due: float


@dataclass(slots=True)
class Lifecycle:
    """One subject's open alerts and timers. This is stored, so its fields are a file format."""

    alerts: dict[Kind, Alert] = field(default_factory=dict)
    holds: dict[Kind, Hold] = field(default_factory=dict)
    # Since when an open alert's check has not been failing, or not at its severity.
    calm: dict[Kind, float] = field(default_factory=dict)
    eased: dict[Kind, float] = field(default_factory=dict)


class Tracker:
    def __init__(self, subject: str, place: Place, overrides: Overrides) -> None:
        self.subject = subject
        self.place = place
        self.overrides = overrides
        self.state = Lifecycle()
        # A one-shot check has no past, so it cannot wait out holds.
        self.patient = True
        self.changed = False
        # The earliest time at which the clock alone could cause a transition.
        self.deadline = inf
        self._unknown_since: dict[Kind, float] = {}

    def step(
        self, kind: Kind, verdict: Verdict, now: float, clear_after: float = 0
    ) -> Transition | None:
        if verdict.recheck < self.deadline:
            self.deadline = verdict.recheck
        state = self.state
        if kind in state.alerts:
            self._discount_unknown(kind, verdict.health, now)
        if verdict.health is Health.HEALTHY:
            if state.holds:
                self._forget(state.holds, kind)
            return self._clear(kind, now, clear_after) if kind in state.alerts else None
        severity = self.overrides.get(kind, verdict.severity)
        if verdict.health is Health.UNKNOWN or severity is None:
            return None
        expected = state.holds.get(kind)
        due = self.hold(kind, verdict, now)
        if due is not None and now <= due:
            if kind in state.alerts:
                self._start(state.calm, kind, now)
            return None
        time = now
        if verdict.since is not None:
            time = verdict.since
        elif expected and expected.due == due and kind not in state.alerts:
            time = max(expected.due, expected.since)
        return self._fail(kind, verdict, severity, time, now, clear_after)

    def hold(self, kind: Kind, verdict: Verdict, now: float) -> float | None:
        """Runs a failing verdict's hold timer. Returns when it ends, or None if it has none."""
        held = self.state.holds.get(kind)
        since = held.since if held and held.epoch == verdict.epoch else now
        due = verdict.not_before
        if verdict.hold and self.patient:
            due = max(due, since + verdict.hold)
        if due == -inf:
            return None
        if held != (hold := Hold(verdict.epoch, since, due)):
            self.state.holds[kind] = hold
            self.changed = True
        if now <= due < self.deadline:
            self.deadline = due
        return due

    def release(self, kind: Kind) -> None:
        """Stops a hold timer whose fault has gone."""
        self._forget(self.state.holds, kind)

    def close(self, kind: Kind, now: float, summary: str) -> Transition:
        alert = self.state.alerts.pop(kind)
        for timers in (self.state.calm, self.state.eased):
            self._forget(timers, kind)
        self.changed = True
        return Transition(now, "resolved", replace(alert, summary=summary, cause=None))

    def _discount_unknown(self, kind: Kind, health: Health, now: float) -> None:
        if health is Health.UNKNOWN:
            self._unknown_since.setdefault(kind, now)
        elif (since := self._unknown_since.pop(kind, None)) is not None:
            for timers in (self.state.calm, self.state.eased):
                if kind in timers:
                    timers[kind] += now - since
                    self.changed = True

    def _fail(
        self,
        kind: Kind,
        verdict: Verdict,
        severity: Severity,
        time: float,
        now: float,
        clear_after: float,
    ) -> Transition | None:
        state = self.state
        self._forget(state.calm, kind)
        old = state.alerts.get(kind)
        if old and severity.rank < old.severity.rank:
            if not self._lasted(state.eased, kind, now, clear_after):
                return None
            time = now
        self._forget(state.eased, kind)
        started, cause = (old.started, old.cause) if old else (time, None)
        details = dict(verdict.details)
        alert = state.alerts[kind] = Alert(
            kind,
            self.subject,
            severity,
            started,
            verdict.summary,
            details,
            self.place,
            cause,
            verdict.size,
        )
        if old and old.severity is severity:
            return None
        self.changed = True
        return Transition(time, "firing", alert)

    def _clear(self, kind: Kind, now: float, clear_after: float) -> Transition | None:
        self._start(self.state.eased, kind, now)
        if not self._lasted(self.state.calm, kind, now, clear_after):
            return None
        return self.close(kind, now, f"Recovered. Was: {self.state.alerts[kind].summary}")

    def _lasted(self, timers: dict[Kind, float], kind: Kind, now: float, seconds: float) -> bool:
        end = self._start(timers, kind, now) + seconds
        if now < end < self.deadline:
            self.deadline = end
        return now >= end

    def _start(self, timers: dict[Kind, float], kind: Kind, now: float) -> float:
        if kind not in timers:
            timers[kind] = now
            self.changed = True
        return timers[kind]

    def _forget(self, timers: dict[Kind, float] | dict[Kind, Hold], kind: Kind) -> None:
        if timers.pop(kind, None) is not None:
            self.changed = True
