"""SAFEGUARD for Aave's capped adapters: the cap is about to hold a price down, or does."""

from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from ..chains.abi import Call, call, scaled, uint
from ..core import words
from ..core.alerts import Severity, Verdict, failing, healthy, unknown
from .evm import Answers
from .wrappers import ASSET_LEG, BASE_LEG, Cap

# A cap is near in the last quarter of the room that it allows, kept within these bounds.
_NEAR_SHARE = Decimal("0.25")
_ALWAYS_NEAR = Decimal("0.0005")
_NEVER_NEAR = Decimal("0.01")
# `read_cap` takes the answers by position. The first is the number of decimals.
_GETTERS = {
    Cap.RATE: (
        *("RATIO_DECIMALS()", "getRatio()", "getSnapshotRatio()"),
        *("getMaxRatioGrowthPerSecond()", "getSnapshotTimestamp()"),
    ),
    Cap.PRICE: ("decimals()", "latestAnswer()", "getPriceCap()"),
    Cap.RATIO: ("RATIO_DECIMALS()", "getPriceCapRatio()", "latestAnswer()"),
}
_LEGS = {Cap.RATE: (), Cap.PRICE: (ASSET_LEG,), Cap.RATIO: (ASSET_LEG, BASE_LEG)}
GETTERS = ("isCapped()", *(getter for getters in _GETTERS.values() for getter in getters))


class Level(NamedTuple):
    """A capped rate or price."""

    value: Decimal
    ceiling: Decimal
    # What the cap is counted from: a rate's snapshot, or a stablecoin's peg.
    start: Decimal = Decimal(1)

    @property
    def headroom(self) -> Decimal:
        return self.ceiling / self.value - 1

    @property
    def is_near(self) -> bool:
        room = (self.ceiling - self.start) / self.value
        return self.headroom < min(_NEVER_NEAR, max(_ALWAYS_NEAR, room * _NEAR_SHARE))


class CapState(NamedTuple):
    adapter: str
    # Each is None where it cannot be read.
    is_capped: bool | None
    level: Level | None

    @property
    def binds(self) -> bool:
        return bool(self.is_capped or (self.level and self.level.headroom < 0))


def cap_calls(adapter: str, cap: Cap, legs: Mapping[str, str]) -> list[Call]:
    own = [call(adapter, getter) for getter in ("isCapped()", *_GETTERS[cap])]
    return own + [call(legs[leg], "latestAnswer()") for leg in _LEGS[cap] if leg in legs]


def read_cap(
    adapter: str, cap: Cap, legs: Mapping[str, str], answers: Answers, block_time: float
) -> CapState:
    flag, decimals, *found = (uint(answers.get(item)) for item in cap_calls(adapter, cap, legs))
    places = -decimals if decimals is not None and decimals <= 255 else -8
    level = None
    match cap, found:
        case Cap.RATE, [int(ratio), int(snapshot), int(growth), int(since)]:
            ceiling = snapshot + growth * max(0, int(block_time) - since)
            level = Level(*(scaled(each, places) for each in (ratio, ceiling, snapshot)))
        case Cap.PRICE, [int(held), int(ceiling), *under]:
            level = Level(scaled(next(filter(None, under), held), places), scaled(ceiling, places))
        case Cap.RATIO, [int(ceiling), _, int(asset), int(base)] if base:
            level = Level(Decimal(asset) / base, scaled(ceiling, places))
        case Cap.RATIO, [None, int(held), int(asset), _] if flag is None:
            flag = held < asset
    is_capped = None if flag is None else bool(flag)
    return CapState(adapter, is_capped, level if level and level.value else None)


def judge_caps(caps: tuple[CapState, ...]) -> Verdict:
    for cap in caps:
        if cap.binds:
            summary = f"The price cap of {cap.adapter} binds, so the price is held too low"
            if (level := cap.level) and level.headroom < 0:
                summary += f": {_compare(level)}, {words.percent(-level.headroom)} lower"
            return failing(
                Severity.CRITICAL, f"{summary}. Loans may be wrongly liquidated.", _details(cap)
            )
    for cap in caps:
        if (level := cap.level) and level.is_near:
            summary = (
                f"The price cap of {cap.adapter} is about to bind: {_compare(level)}, "
                f"{words.percent(level.headroom)} higher."
            )
            return failing(Severity.WARNING, summary, _details(cap))
    for cap in caps:
        if cap.is_capped is None and cap.level is None:
            return unknown(f"the price cap of {cap.adapter} cannot be read")
    return healthy(_details(caps[0]) if caps else {})


def _compare(level: Level) -> str:
    return f"the true value is {words.price(level.value)} and the cap {words.price(level.ceiling)}"


def _details(cap: CapState) -> dict[str, object]:
    headroom = cap.level.headroom if cap.level else None
    return {"safeguard": "price cap", "adapter": cap.adapter, "headroom_ratio": headroom}
