"""MODE: the protocol is not running normally."""

from typing import NamedTuple

from ...core import words
from ...core.alerts import Severity, Verdict, failing, healthy, unknown
from ...core.observations import OracleFacts

_MODES = {
    1: ("DEGRADED", "positions cannot be opened or increased"),
    2: ("REDUCE_ONLY", "positions cannot be opened or increased"),
    3: ("PAUSED", "everything is blocked, liquidation and settlement included"),
}


class Mode(NamedTuple):
    number: int | None
    degraded_since: float | None = None
    invalid_feeds: tuple[str, ...] = ()


def protocol_mode(facts: OracleFacts, chain_time: float) -> Verdict:
    if not isinstance(mode := facts.extra, Mode):
        return unknown("the mode has not been read")
    if mode.number is None:
        summary = "The mode cannot be read: currentMode() fails. Check `mode_controller`."
        return failing(Severity.WARNING, summary, {})
    if mode.number == 0:
        if not mode.invalid_feeds:
            return healthy({"mode": "NORMAL"})
        summary = (
            f"The mode still reads NORMAL although the oracle is invalid for "
            f"{', '.join(mode.invalid_feeds)}. The keeper has not paused the protocol."
        )
        return failing(Severity.WARNING, summary, {"mode": "NORMAL"})
    name, effect = _MODES.get(mode.number, (f"unknown mode {mode.number}", "its effect is unknown"))
    details: dict[str, object] = {"mode": name}
    lasting = ""
    if mode.degraded_since:
        details["degraded_seconds"] = chain_time - mode.degraded_since
        lasting = f" (degraded for {words.duration(chain_time - mode.degraded_since)})"
    severity = Severity.CRITICAL if name == "PAUSED" else Severity.WARNING
    return failing(severity, f"The protocol is {name}{lasting}: {effect}.", details)
