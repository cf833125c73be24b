"""Puts rows in the order they happened, and measures their spacing."""

from collections import Counter
from decimal import Decimal
from itertools import pairwise
from operator import gt, lt

from ..core.observations import Update
from .source import Source

_HOUR, _DAY = 3600, 86400


def is_newest_first(times: list[float]) -> bool:
    later = times[1:]
    return sum(map(gt, times, later)) > sum(map(lt, times, later))


def in_order(
    times: list[float], prices: list[Decimal], rounds: list[str], lines: list[int], source: Source
) -> list[Update]:
    """Oldest first, without repeats. Round numbers, if any, order the rows that share a time."""
    order = list(range(len(times))[:: -1 if is_newest_first(times) else 1])
    if rounds and all(len(each) < 80 and each.isdecimal() for each in rounds):
        order.sort(key=lambda i: int(rounds[i]))
    order.sort(key=times.__getitem__)

    repeats: set[int] = set()
    later_prices: set[Decimal] = set()
    # Backwards, so that the last of a repeat stays and each second ends on its true price.
    for later, i in pairwise(reversed(order)):
        if times[i] == times[later]:
            later_prices.add(prices[later])
            if prices[i] in later_prices:
                repeats.add(i)
        elif later_prices:
            later_prices.clear()
    summary = "dropped {rows} with the same time and price as another"
    source.note_rows(summary, [lines[i] for i in repeats])
    updates = [Update(times[i], prices[i]) for i in order if i not in repeats]
    if len(updates) > 2 * len(set(times)):
        source.notices.append(
            "most rows share their time with others: the time of day may be missing, or the file "
            f"may mix feeds; see {source.flag('time-column')} and {source.flag('where')}"
        )
    return updates


def candle_length(updates: list[Update]) -> float:
    """The shortest common gap: quiet candles are often absent, and a live last one is cut short."""
    gaps = Counter(b.time - a.time for a, b in pairwise(updates) if b.time > a.time)
    enough = gaps.total() / 20
    common = [gap for gap, count in gaps.items() if count >= enough] or list(gaps)
    length = min([gap for gap in common if gap % 60 == 0 or gaps[gap] > 1] or common, default=0.0)
    if length % _DAY == 23 * _HOUR:  # the clocks went forward
        return length + _HOUR
    # A month's close must never count before the month ends.
    return 31.0 * _DAY if 28 * _DAY <= length <= 31 * _DAY else length
