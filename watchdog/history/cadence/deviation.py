"""Finds a feed's deviation: the edge above which the moves of its early updates pile up."""

from bisect import bisect_left
from collections.abc import Sequence
from decimal import Decimal
from math import floor, log, log10
from typing import NamedTuple

# Moves are counted in a window above each candidate edge, and in one as wide below it.
_WINDOWS = (1.05, 1.12, 1.25, 1.6)
# The log-likelihood of a step over an even spread. Ten moves above and none below reach it.
_EVIDENCE = 6.9
_FEWEST = 10
# Larger moves come from a crash that outran the feed.
_LARGEST = 0.11
# The first digits of the thresholds that people choose. The rarer ones need a sharper edge.
_COMMON = ("1", "2", "2.5", "3", "5")
_RARE = ("1.5", "4", "6", "7", "7.5", "8", "9")


class Edge(NamedTuple):
    # The smallest move of the pile, and how far below it the true threshold may lie.
    move: float
    doubt: float
    # The edge would be here if that move were a stray one.
    runner_up: float


def deviation(moves: Sequence[float]) -> Decimal | None:
    """Of the early updates' moves, oldest first. If the threshold changed, it is the latest."""
    found, count = _rounded(edge(moves)), len(moves)
    while (count := count * 2 // 3) >= _FEWEST:
        recent = _rounded(edge(moves[-count:], _EVIDENCE + 3))
        if recent and not (found and 0.7 < recent / found < 1.4):
            found = recent
    return None if found and _has_just_changed(float(found), moves[-5:]) else found


def edge(moves: Sequence[float], evidence: float = _EVIDENCE) -> Edge | None:
    ordered = sorted(moves)
    best, count = None, len(ordered)
    # Below a real threshold there are only stray updates, never nearly all of them.
    for at in range(bisect_left(ordered, 1e-6), count - max(_FEWEST, count // 5) + 1):
        move = ordered[at]
        if at and move == ordered[at - 1]:
            continue
        for width in _WINDOWS:
            above = bisect_left(ordered, move * width) - at
            below = at - bisect_left(ordered, move / width)
            if above < 6 * below or above < (count - at) / 20:
                continue
            step = sum(n * log(2 * n / (above + below)) for n in (above, below) if n)
            # A hill rises gradually from its foot. A threshold's pile is densest at its edge.
            nearest = bisect_left(ordered, move * (1 + (width - 1) / 4)) - at
            if step > evidence and nearest >= above / 4:
                evidence, best = step, (at, nearest, move * (width - 1) / 4 / nearest)
    if best is None:
        return None
    # Skip any stray moves at the start of the pile, which lie far wider apart than the rest.
    first, nearest, spacing = best
    at = max(range(first, first + nearest), key=lambda i: ordered[i] - 3 * spacing * i)
    # Strays are spread down to zero. Moves that gather just below show a lower threshold.
    far_below = bisect_left(ordered, ordered[at] / _WINDOWS[-1])
    if at - far_below > far_below + count // 50:
        return None
    half = (count - at) // 2
    spacing = max(spacing, (ordered[at + half] - ordered[at]) / (half or 1))
    return Edge(ordered[at], 3 * spacing, ordered[min(at + 1, count - 1)])


def _rounded(found: Edge | None) -> Decimal | None:
    """People choose round thresholds, and an update always overshoots a little."""
    if found is None or found.move > _LARGEST or found.doubt > found.move / 6:
        return None
    # A feed may measure a move against the new price, which makes a fall look smaller here.
    leeway = 1.001 + min(found.move, 0.05)
    low, high = found.move * 0.95 - found.doubt, found.move * leeway
    power = floor(log10(high))
    common, rare = (
        [Decimal(digits).scaleb(power + n) for n in (-1, 0, 1) for digits in choices]
        for choices in (_COMMON, _RARE)
    )
    if any(high < each <= max(found.runner_up * leeway, high * 1.02) for each in common):
        return None
    if fitting := [each for each in common + rare if low <= each <= high]:
        return max(fitting) if max(fitting) in common or found.doubt < found.move / 30 else None
    two_digits = Decimal(int(high / 10 ** (power - 1))).scaleb(power - 1)
    return two_digits if found.move - float(two_digits) < found.doubt < found.move / 100 else None


def _has_just_changed(threshold: float, last: Sequence[float]) -> bool:
    """The last few moves gather somewhere else, though they are too few to say where."""
    low, high = min(last), max(last)
    return 0 < high <= 1.35 * low and (low > 1.4 * threshold or high < 0.95 * threshold)
