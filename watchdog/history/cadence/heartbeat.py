"""Finds a feed's heartbeat: the ceiling at which the intervals between its updates pile up."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate
from math import lgamma, log
from statistics import median
from typing import NamedTuple

from .deviation import edge
from .intervals import Interval

_FEWEST = 4
# Blocks and bursts of trading also make short intervals alike.
_FEWEST_QUICK = 15
# The log of how seldom chance alone may make such a pile.
_CHANCE = log(1e-5)
# Longer intervals are outages, while there is at most one for this many in the pile.
_BEATS_AN_OUTAGE = 4
# A relayer that watches for a deviation looks at the price at least this often.
_SLOWEST_CHECK = 900


class Ceiling(NamedTuple):
    """The range of lengths in which intervals pile up, and the setting that explains it."""

    low: float
    high: float
    heartbeat: float

    def holds(self, interval: Interval) -> bool:
        return self.low <= interval.seconds <= self.high


def heartbeat(intervals: Sequence[Interval]) -> tuple[Ceiling | None, Sequence[Interval]]:
    """The latest ceiling, and the intervals since it was set."""
    found = _ceiling(intervals)
    if found is None:
        return None, intervals
    # Counted back from the end: if longer intervals outnumber the beats, it has been raised.
    lead = list(accumulate((i.seconds > found.high) - found.holds(i) for i in reversed(intervals)))
    if max(lead) >= 2:
        since = intervals[-1 - lead.index(max(lead)) :]
        return heartbeat(since) if len(since) < len(intervals) else (None, intervals)
    last_beat = max(at for at, each in enumerate(intervals) if found.holds(each))
    lowered, since = heartbeat(intervals[last_beat + 1 :])
    # A crash brings quick, regular updates too, but with large moves.
    if lowered and _usual_move(lowered, since) <= 2 * _usual_move(found, intervals):
        return lowered, since
    return found, intervals


def _ceiling(intervals: Sequence[Interval]) -> Ceiling | None:
    lengths = sorted(each.seconds for each in intervals if each.seconds > 0)
    piles = list(_piles(lengths, 1)) or list(_piles(lengths, 3))
    if not piles:
        return None
    # The lowest, since skipped beats pile up at its multiples.
    first, *higher = piles
    moves = [each.move for each in intervals if first.holds(each)]
    threshold = edge(moves)
    if threshold is None or sum(move < threshold.move for move in moves) > len(moves) / 20:
        return first
    # Every one of them crossed a threshold, so this may only be how often the price is checked.
    for pile in higher:
        if _usual_move(pile, intervals) < threshold.move:
            return pile
    missed_checks = sum(first.high < length <= 3.5 * first.heartbeat for length in lengths)
    is_check = first.heartbeat <= _SLOWEST_CHECK and missed_checks > max(1, len(moves) / 100)
    return None if is_check else first


def _piles(lengths: list[float], looseness: int) -> Iterator[Ceiling]:
    """Ranges that hold far more intervals than those below them, with hardly any above."""

    def lateness(length: float) -> float:
        return min(length * (0.2 + 0.05 * looseness), (60 + 0.03 * length) * looseness)

    def size(at: int) -> int:
        return bisect_right(lengths, lengths[at] + lateness(lengths[at])) - at

    sizes = [size(at) for at in range(len(lengths))]
    taken = 0
    for at, low in enumerate(lengths):
        count, width = sizes[at], lateness(low)
        above = len(lengths) - at - count
        if at < taken or count < max(
            _FEWEST if low > 240 else _FEWEST_QUICK, _BEATS_AN_OUTAGE * above
        ):
            continue
        if count < max(sizes[at : at + count]):
            continue
        taken = at + count
        expected = max(
            (at - bisect_left(lengths, low - reach) + prior) * width / reach
            for reach, prior in ((low / 2, 1), (2 * width, 0))
        )
        chance = count * log(expected) - expected - lgamma(count + 1)
        if count >= 2.5 * expected and chance < _CHANCE:
            # A window may open on a few early updates, so the pile starts where it gets dense.
            pile = lengths[at:taken]
            yield Ceiling(low, low + width, _rounded(pile[count // 10], median(pile), width))


def _rounded(low: float, usual: float, width: float) -> float:
    """People choose round heartbeats, and an update lands a little after it is due."""
    slack = min(width / 2, 60 + 2 * (usual - low))
    for unit in (86400, 3600, 1800, 300, 60, 30):
        candidate = (usual + (slack if unit >= 3600 else slack / 2)) // unit * unit
        if candidate >= max(low - slack, usual / 1.15):
            return int(candidate)
    return round(usual if usual > 1.1 * low else low, None if low >= 1 else 3)


def _usual_move(ceiling: Ceiling, intervals: Sequence[Interval]) -> float:
    return median(each.move for each in intervals if ceiling.holds(each))
