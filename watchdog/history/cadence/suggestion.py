"""The settings that a feed really keeps. A wrong suggestion is worse than none."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from ...core import words
from ...core.market import Market
from ...core.observations import Update
from .deviation import deviation
from .heartbeat import heartbeat
from .intervals import open_intervals, without_recurring_pauses

# Older updates add little, and may be from other settings.
_RECENT = 50_000


class Suggestion(NamedTuple):
    # Each is None where the data cannot tell.
    heartbeat: float | None
    deviation: Decimal | None
    # How many closures were left out that no schedule named.
    pauses: int
    # When the heartbeat took its present value, if it changed.
    changed_at: float | None

    def record(self) -> dict[str, float | None]:
        ratio = float(self.deviation) if self.deviation else None
        return {"heartbeat_seconds": self.heartbeat, "deviation_ratio": ratio}

    def lines(self) -> list[str]:
        """To paste under a feed in the rules."""
        return [
            f"heartbeat: {_duration(self.heartbeat)}"
            if self.heartbeat
            else "# no heartbeat shows: the intervals do not pile up at a ceiling",
            f"deviation: {words.percent(self.deviation)}"
            if self.deviation
            else "# no deviation shows: the early updates' moves do not pile up above an edge",
        ]


def suggest(updates: Sequence[Update], market: Market | None) -> Suggestion:
    updates = updates[-_RECENT:]
    scheduled = list(open_intervals(updates, market))
    intervals = without_recurring_pauses(scheduled)
    ceiling, current = heartbeat(intervals)
    early = [i.move for i in current if not ceiling or i.seconds < ceiling.low]
    beats = [i.move for i in current if ceiling and ceiling.holds(i)]
    threshold = deviation(early)
    # Beats that often pass it show that it is not kept. Rounding alone makes an edge at one tick.
    if threshold and (
        sum(move > 1.1 * float(threshold) for move in beats[-len(early) :]) > len(beats) / 3
        or threshold <= Decimal("1.5") * _tick(updates[-200:])
    ):
        threshold = None
    changed_at = current[0].start if len(current) < len(intervals) else None
    pauses = len(scheduled) - len(intervals)
    return Suggestion(ceiling.heartbeat if ceiling else None, threshold, pauses, changed_at)


def _tick(updates: Sequence[Update]) -> Decimal:
    """One unit of the prices' last digit, as a share of the price."""
    prices = [abs(update.price.normalize()) for update in updates if update.price]
    exponent = min((int(price.as_tuple().exponent) for price in prices), default=0)
    return Decimal(1).scaleb(exponent) / max(prices, default=1)


def _duration(seconds: float) -> str:
    unit, size = next(((u, s) for u, s in (("h", 3600), ("m", 60)) if seconds % s == 0), ("s", 1))
    return f"{seconds / size:g}{unit}"
