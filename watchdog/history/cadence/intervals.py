"""The intervals between a feed's updates, and which of them are a market's closures."""

from collections.abc import Iterable, Iterator
from heapq import nlargest
from itertools import pairwise
from operator import attrgetter
from statistics import median
from typing import NamedTuple

from ...core.market import Market
from ...core.observations import Update

_DAY = 86400
_WEEK = 7 * _DAY


class Interval(NamedTuple):
    start: float
    seconds: float
    # The price's change over it, as a ratio without sign.
    move: float


def open_intervals(updates: Iterable[Update], market: Market | None) -> Iterator[Interval]:
    """Those during which the market never closed."""
    for old, new in pairwise(updates):
        if market and _meets_closure(old.time, new.time, market):
            continue
        move = abs(float((new.price - old.price) / old.price)) if old.price else 0.0
        yield Interval(old.time, new.time - old.time, move)


def open_parts_of_closures(updates: Iterable[Update], market: Market) -> Iterator[float]:
    """For each of the other intervals, its longest stretch with the market open."""
    for old, new in pairwise(updates):
        if _meets_closure(old.time, new.time, market):
            time, longest = old.time, 0.0
            while time < new.time:
                session = market.session(time)
                longest = max(longest, session.open * (min(session.end, new.time) - time))
                time = session.end
            yield longest


def _meets_closure(start: float, end: float, market: Market) -> bool:
    session = market.session(start)
    return not session.open or end > session.end


def without_recurring_pauses(intervals: list[Interval]) -> list[Interval]:
    """A pause at the same time of each week or day is a closure, though no schedule names it."""
    for period, fewest in ((_WEEK, 2), (_DAY, 3)):
        shorter = (each for each in intervals if each.seconds < 0.9 * period)
        for longest in nlargest(3, shorter, key=attrgetter("seconds")):
            middle = longest.start + longest.seconds / 2
            pauses = {each for each in intervals if (middle - each.start) % period < each.seconds}
            usual = median([each.seconds for each in pauses] or [period])
            others = [each for each in intervals if each not in pauses]
            rivals = sum(each.seconds >= 0.6 * usual for each in others)
            alike = sum(0.6 * usual <= each.seconds < 0.9 * period for each in pauses)
            if alike >= max(fewest, 0.75 * len(pauses), 3 * rivals):
                intervals = others
                break
    return intervals
