"""Looks inside the contracts that the agent reads, for the wrappers that it knows."""

from math import inf
from typing import NamedTuple

from ..chains.abi import Call, call
from ..core.alerts import Kind, Verdict, healthy
from ..core.checks.evidence import Evidence
from ..core.runbook import Steps
from . import caps, wrappers
from .caps import CapState
from .evm import Answers
from .links import Drift, judge_drift
from .wrappers import WRAPPERS, Wrapper

_PROBE_EVERY = 3600
_LEG_GETTERS = {leg for wrapper in WRAPPERS for leg in wrapper.legs}
# The calldata of what most contracts lack, so that a revert is no surprise. A revert of a
# getter that a price depends on must still be confirmed.
OPTIONAL = frozenset(
    [item.data for item in wrappers.probes("")]
    + [call("", getter).data for getter in (*_LEG_GETTERS, *caps.GETTERS)]
) - {call("", getter).data for getter in ("decimals()", "latestAnswer()", "price()")}
RUNBOOK: Steps = {
    Kind.SAFEGUARD: (
        "For an Aave price cap, decide whether the uncapped value is true. If it is, have the risk "
        "steward raise the cap or renew its snapshot before loans are liquidated.",
    ),
}
_QUIET = healthy({})


class Inside(NamedTuple):
    """A reading's `extra`."""

    caps: tuple[CapState, ...] = ()
    drift: Drift = Drift()


def price_cap(evidence: Evidence) -> Verdict:
    inside = evidence.reading.extra
    return caps.judge_caps(inside.caps) if isinstance(inside, Inside) else _QUIET


def rewired(evidence: Evidence) -> Verdict:
    inside = evidence.reading.extra
    return judge_drift(inside.drift) if isinstance(inside, Inside) else _QUIET


def asks_for_a_leg(item: Call) -> bool:
    return any(item == call(item.target, getter) for getter in _LEG_GETTERS)


class Inspection:
    """One contract. Its kind is probed hourly, and its legs and cap are read on every poll."""

    __slots__ = ("_contract", "_probed_at", "_probes", "caps", "identity", "wrapper")

    def __init__(self, contract: str) -> None:
        self.wrapper: Wrapper | None = None
        self.identity: tuple[tuple[str, str], ...] = ()
        self.caps: tuple[CapState, ...] = ()
        self._contract = contract
        # Empty while no probe is due.
        self._probes = wrappers.probes(contract)
        self._probed_at = -inf

    def calls(self, answers: Answers) -> list[Call]:
        contract = self._contract
        if not (wrapper := self.wrapper_in(answers)):
            return self._probes
        found = self._probes + wrappers.leg_calls(contract, wrapper)
        if wrapper.cap:
            legs = wrappers.legs_of(contract, wrapper, answers)
            found += caps.cap_calls(contract, wrapper.cap, legs)
        return found

    def wrapper_in(self, answers: Answers) -> Wrapper | None:
        """A probe that fails once must not end the watch on a cap, so a wrapper stays one."""
        found = wrappers.recognise(self._contract, answers) if self._probes else None
        return found or self.wrapper

    def read(self, answers: Answers, block_time: float) -> None:
        contract = self._contract
        self.wrapper = wrapper = self.wrapper_in(answers)
        if self._probes and self._probes[0] in answers:
            self._probes, self._probed_at = [], block_time
        elif abs(block_time - self._probed_at) > _PROBE_EVERY:
            self._probes = wrappers.probes(contract)
        if wrapper:
            legs = wrappers.legs_of(contract, wrapper, answers)
            self.identity = tuple(
                (wrappers.leg_name(contract, leg), to) for leg, to in legs.items()
            )
            cap = wrapper.cap
            self.caps = (caps.read_cap(contract, cap, legs, answers, block_time),) if cap else ()

    def notice(self) -> str | None:
        if not (wrapper := self.wrapper):
            return None
        advice = " `init --from` writes rules for its legs." if self.identity else ""
        return f"It is really {wrapper.name}: {wrapper.time.value}.{advice}"
