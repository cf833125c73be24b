"""MODE: the protocol is not running normally."""

from .. import words
from ..alerts import Severity, Verdict, failing, healthy
from ..observations import Mode

_MODES = {
    1: ("DEGRADED", "positions cannot be opened or increased"),
    2: ("REDUCE_ONLY", "positions cannot be opened or increased"),
    3: ("PAUSED", "everything is blocked, liquidation and settlement included"),
}


def protocol_mode(mode: Mode, chain_time: float) -> Verdict:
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
