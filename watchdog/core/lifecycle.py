"""Turns verdicts into firing and resolved transitions. Nothing else opens or closes an alert.

- Unknown neither fires nor resolves, and restarts no timer.
- Time without evidence is not healthy time, whether a check was unknown or did not run.
- A fault fires once its hold has passed. Until then it is pending, which keeps an open alert
  from resolving at that moment but does not restart its clearing.
- Severity rises at once. It falls, and the alert resolves, only after `clear_after`.
- A price alert that soon comes back takes four times as long to clear each time, up to three days.

Timers run on `Moment.now`. Transitions and alerts are dated by the wall clock.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from math import inf
from typing import NamedTuple

from .alerts import Alert, Health, Kind, Place, Severity, Transition, Verdict
from .observations import Moment
from .rules import Overrides

RECOVERED = "Recovered. Was: "
_MAY_RELAPSE = frozenset({Kind.DELAYED, Kind.DEPEG, Kind.DIVERGED, Kind.JUMP})
_LONGEST_CLEAR = 3 * 86400
# An alert has relapsed if it comes back within this many times as long as it took to clear.
_SOON = 16


class Relapse(NamedTuple):
    times: int
    # Coming back before this time is another. Zero while the alert has not cleared or eased.
    until: float = 0


class Hold(NamedTuple):
    epoch: float
    since: float
    due: float


@dataclass(slots=True)
class Lifecycle:
    """One subject's open alerts and timers."""

    alerts: dict[Kind, Alert] = field(default_factory=dict)
    holds: dict[Kind, Hold] = field(default_factory=dict)
    # Since when an open alert's check has not been failing, or not at its severity.
    calm: dict[Kind, float] = field(default_factory=dict)
    eased: dict[Kind, float] = field(default_factory=dict)
    # Since when those two timers have had no evidence to run on.
    paused: dict[Kind, float] = field(default_factory=dict)
    relapses: dict[Kind, Relapse] = field(default_factory=dict)


class Tracker:
    def __init__(
        self, subject: str, place: Place, overrides: Overrides, on_change: Callable[[], None]
    ) -> None:
        self._subject = subject
        self._place = place
        self._overrides = overrides
        self._state = Lifecycle()
        self._on_change = on_change
        # When each running timer ends.
        self._deadlines: dict[Kind, float] = {}
        self.patient = True

    @property
    def alerts(self) -> Mapping[Kind, Alert]:
        return self._state.alerts

    @property
    def is_unsettled(self) -> bool:
        return bool(self._state.alerts or self._state.holds)

    @property
    def deadline(self) -> float:
        """The earliest time at which a timer alone could cause a transition."""
        return min(self._deadlines.values()) if self._deadlines else inf

    def is_holding(self, kind: Kind) -> bool:
        return kind in self._state.holds

    def saved(self) -> Lifecycle:
        return self._state

    def stop_waiting(self) -> None:
        """For `check`, which looks once and so cannot wait out a hold."""
        self.patient = False

    def restore(self, state: Lifecycle, kinds: Collection[Kind], at: Moment) -> list[Transition]:
        self._state = state
        for kind, hold in list(state.holds.items()):
            # A hold from the future means that the clock was set back since it was stored.
            if kind not in kinds or hold.since > at.now:
                self.release(kind)
        reason = "No longer checked: switched off in the rules."
        return [self.close(kind, at, reason) for kind in list(state.alerts) if kind not in kinds]

    def pause(self, since: float) -> None:
        """No check has run since then."""
        for kind in self._state.alerts:
            self._start(self._state.paused, kind, since)

    def step(
        self, kind: Kind, verdict: Verdict, at: Moment, clear_after: float = 0
    ) -> Transition | None:
        state, now = self._state, at.now
        if self._deadlines:
            self._deadlines.pop(kind, None)
        if verdict.health is Health.UNKNOWN:
            if kind in state.alerts:
                self._start(state.paused, kind, now)
            return None
        if kind in state.paused:
            self._resume(kind, now)
        if kind in state.relapses:
            longest = max(clear_after, _LONGEST_CLEAR)
            clear_after = min(clear_after * 4 ** min(state.relapses[kind].times, 16), longest)
        if verdict.health is Health.HEALTHY:
            if state.holds:
                self.release(kind)
            return self._clear(kind, at, clear_after) if kind in state.alerts else None
        if (severity := self._overrides.get(kind, verdict.severity)) is None:
            return None
        expected = state.holds.get(kind)
        due = self.hold(kind, verdict, now)
        if due is not None and now <= due:
            if kind in state.alerts:
                self._start(state.calm, kind, now)
            return None
        date = at.wall
        if verdict.since is not None:
            date = verdict.since
        elif expected and expected.due == due and kind not in state.alerts:
            date -= now - max(expected.due, expected.since)
        return self._fail(kind, verdict, severity, date, at, clear_after)

    def hold(self, kind: Kind, verdict: Verdict, now: float) -> float | None:
        """Runs a failing verdict's hold timer. Returns when it ends, or None if it has none."""
        held = self._state.holds.get(kind)
        since = held.since if held and held.epoch == verdict.epoch else now
        due = verdict.not_before
        if verdict.hold and self.patient:
            due = max(due, since + verdict.hold)
        if due == -inf:
            return None
        hold = Hold(verdict.epoch, since, due)
        if held != hold:
            self._state.holds[kind] = hold
            self._on_change()
        if now <= due:
            self._deadlines[kind] = due
        return due

    def release(self, kind: Kind) -> None:
        """Stops a hold timer whose fault has gone."""
        if kind in self._state.holds and kind not in self._state.alerts:
            self._deadlines.pop(kind, None)
        self._forget(self._state.holds, kind)

    def explain(self, kind: Kind, cause: str | None) -> Alert:
        if cause != self._state.alerts[kind].cause:
            self._on_change()
        alert = self._state.alerts[kind] = replace(self._state.alerts[kind], cause=cause)
        return alert

    def close(self, kind: Kind, at: Moment, summary: str) -> Transition:
        state = self._state
        alert = state.alerts.pop(kind)
        for timers in (state.calm, state.eased, state.paused, self._deadlines):
            timers.pop(kind, None)
        self._on_change()
        return Transition(at.wall, "resolved", replace(alert, summary=summary, cause=None))

    def _resume(self, kind: Kind, now: float) -> None:
        paused_at = self._state.paused.pop(kind)
        for timers in (self._state.calm, self._state.eased):
            if kind in timers:
                timers[kind] = now - max(0, min(paused_at, now) - timers[kind])
        self._on_change()

    def _fail(
        self,
        kind: Kind,
        verdict: Verdict,
        severity: Severity,
        date: float,
        at: Moment,
        clear_after: float,
    ) -> Transition | None:
        state = self._state
        self._forget(state.calm, kind)
        old = state.alerts.get(kind)
        if old and severity.rank < old.severity.rank:
            if not self._lasted(state.eased, kind, at.now, clear_after):
                return None
            date = at.wall
            self._expect_relapse(kind, at.now, clear_after)
        elif (
            (last := state.relapses.get(kind))
            and last.until
            and not (old and old.severity is severity)
        ):
            state.relapses[kind] = Relapse(last.times + 1 if at.now < last.until else 0)
        self._forget(state.eased, kind)
        alert = state.alerts[kind] = Alert(
            kind,
            self._subject,
            severity,
            old.started if old else date,
            verdict.summary,
            dict(verdict.details),
            self._place,
            old.cause if old else None,
            verdict.size,
        )
        if old and old.severity is severity:
            return None
        self._on_change()
        return Transition(date, "firing", alert)

    def _clear(self, kind: Kind, at: Moment, clear_after: float) -> Transition | None:
        self._start(self._state.eased, kind, at.now)
        if not self._lasted(self._state.calm, kind, at.now, clear_after):
            return None
        self._expect_relapse(kind, at.now, clear_after)
        return self.close(kind, at, RECOVERED + self._state.alerts[kind].summary)

    def _expect_relapse(self, kind: Kind, now: float, clear_after: float) -> None:
        if kind in _MAY_RELAPSE:
            times = self._state.relapses.get(kind, Relapse(0)).times
            self._state.relapses[kind] = Relapse(times, now + _SOON * clear_after)

    def _lasted(self, timers: dict[Kind, float], kind: Kind, now: float, seconds: float) -> bool:
        end = self._start(timers, kind, now) + seconds
        if now < end:
            self._deadlines[kind] = end
        return now >= end

    def _start(self, timers: dict[Kind, float], kind: Kind, now: float) -> float:
        if kind not in timers:
            timers[kind] = now
            self._on_change()
        return timers[kind]

    def _forget(self, timers: dict[Kind, float] | dict[Kind, Hold], kind: Kind) -> None:
        if timers.pop(kind, None) is not None:
            self._on_change()
