"""The watchdog's own faults: a receiver that takes nothing, and a state file it cannot write."""

from .alerts import Kind, Place, Severity, Transition, failing, healthy
from .monitor import Monitor
from .observations import Moment
from .rules import Overrides

STATE_SUBJECT = "state-file"
# Shorter than the time in which Alertmanager lets an alert expire.
_RETRIES_ARE_NORMAL_FOR = 180
_DENIALS_ARE_NORMAL_FOR = 10


class ReceiverMonitor(Monitor):
    def __init__(self, name: str, destination: str, overrides: Overrides) -> None:
        # The key holds the destination, so that replacing a bad address ends its alert.
        key = f"receiver/{name}/{destination}"
        super().__init__(key, name, Place(), overrides, (Kind.DELIVERY_FAILED,))

    def delivered(self, at: Moment) -> list[Transition]:
        return self.judge(Kind.DELIVERY_FAILED, healthy({}), at)

    def failed(
        self,
        title: str,
        severity: Severity,
        error: str,
        wait: float | None,
        at: Moment,
        is_denial: bool = False,
    ) -> list[Transition]:
        """`wait` is how long the receiver asked us to wait, or None if its refusal is final."""
        if alert := self.alerts.get(Kind.DELIVERY_FAILED):
            severity = max(severity, alert.severity, key=lambda level: level.rank)
        summary = (
            f"The receiver {'refused' if wait is None else 'is not taking'} “{title}”: {error}"
        )
        is_brief = wait is not None and wait < _RETRIES_ARE_NORMAL_FOR
        hold = _DENIALS_ARE_NORMAL_FOR if is_denial else _RETRIES_ARE_NORMAL_FOR
        verdict = failing(severity, summary, {}, hold=hold if is_brief else 0)
        return self.judge(Kind.DELIVERY_FAILED, verdict, at)


class StateMonitor(Monitor):
    def __init__(self, overrides: Overrides) -> None:
        super().__init__("state", STATE_SUBJECT, Place(), overrides, (Kind.STATE_FAILED,))

    def written(self, error: str | None, at: Moment) -> list[Transition]:
        summary = (
            f"The state file cannot be written: {error}. Alerts still go out, "
            "but a restart would lose or repeat some."
        )
        verdict = failing(Severity.CRITICAL, summary, {}) if error else healthy({})
        # A nearly full disk takes some writes and refuses others.
        return self.judge(Kind.STATE_FAILED, verdict, at, clear_after=10)
