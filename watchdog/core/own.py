"""The watchdog's own faults: a receiver that takes nothing, and a state file it cannot write."""

from .alerts import Kind, Place, Severity, Transition, failing, healthy
from .monitor import Monitor
from .rules import Overrides

_RETRIES_ARE_NORMAL_FOR = 300


class ReceiverMonitor(Monitor):
    def __init__(self, name: str, destination: str, overrides: Overrides) -> None:
        # The key holds the destination, so that replacing a bad address ends its alert.
        key = f"receiver/{name}/{destination}"
        super().__init__(key, name, Place(), overrides, (Kind.DELIVERY_FAILED,))

    def delivered(self, now: float) -> list[Transition]:
        return self.judge(Kind.DELIVERY_FAILED, healthy({}), now)

    def failed(
        self, title: str, severity: Severity, error: str, final: bool, now: float
    ) -> list[Transition]:
        """As severe as the worst message that is not getting through."""
        if alert := self.tracker.state.alerts.get(Kind.DELIVERY_FAILED):
            severity = max(severity, alert.severity, key=lambda level: level.rank)
        summary = f"The receiver {'refused' if final else 'is not taking'} “{title}”: {error}"
        verdict = failing(severity, summary, {}, hold=0 if final else _RETRIES_ARE_NORMAL_FOR)
        return self.judge(Kind.DELIVERY_FAILED, verdict, now)


class StateMonitor(Monitor):
    def __init__(self, overrides: Overrides) -> None:
        super().__init__("state", "state-file", Place(), overrides, (Kind.STATE_FAILED,))

    def written(self, error: str | None, now: float) -> list[Transition]:
        summary = (
            f"The state file cannot be written: {error}. Alerts still go out, "
            "but a restart would lose or repeat some."
        )
        verdict = failing(Severity.CRITICAL, summary, {}) if error else healthy({})
        # A nearly full disk takes some writes and refuses others.
        return self.judge(Kind.STATE_FAILED, verdict, now, clear_after=10)
