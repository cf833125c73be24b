"""Puts rows in the order they happened, and measures their spacing."""

from array import array
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from heapq import merge
from itertools import groupby, pairwise, starmap
from operator import gt, le, lt

from .source import Source

_HOUR, _DAY = 3600, 86400
# Sorting takes 80 bytes a row, so long files are sorted in runs of this many, and merged.
_RUN = 100_000


def is_newest_first(times: Sequence[float]) -> bool:
    return sum(starmap(gt, pairwise(times))) > sum(starmap(lt, pairwise(times)))


def is_round_number(cell: str) -> bool:
    # A uint256 has at most 78 digits, and `int` refuses very long ones.
    return len(cell) < 80 and cell.isdecimal()


def in_order(times: Sequence[float]) -> Sequence[int]:
    """The rows, oldest first."""
    rows, time_of = range(len(times))[:: -1 if is_newest_first(times) else 1], times.__getitem__
    if all(starmap(le, pairwise(map(time_of, rows)))):
        return rows
    runs = [
        array("I", sorted(rows[at : at + _RUN], key=time_of)) for at in range(0, len(rows), _RUN)
    ]
    return array("I", merge(*runs, key=time_of))


def without_repeats(
    rows: Sequence[int],
    times: Sequence[float],
    prices: Sequence[str],
    rounds: Sequence[str],
    lines: Sequence[int],
    source: Source,
) -> Sequence[int]:
    """Round numbers, if there are any, also order the rows that share a time."""
    if all(starmap(lt, pairwise(map(times.__getitem__, rows)))):
        return rows
    kept, repeats, moments = array("I"), array("I"), 0
    for _, group in groupby(rows, times.__getitem__):
        together = list(group)
        moments += 1
        if len(together) > 1:
            if rounds and all(is_round_number(rounds[i]) for i in together):
                together.sort(key=lambda i: int(rounds[i]))
            # The last of a repeat stays, so that each second ends on its true price.
            last = set({Decimal(prices[i]): i for i in together}.values())
            repeats.extend(lines[i] for i in together if i not in last)
            together = [i for i in together if i in last]
        kept.extend(together)
    source.note_rows("dropped {rows} with the same time and price as another", repeats)
    if len(kept) > 2 * moments:
        source.notices.append(
            "most rows share their time with others: the time of day may be missing, or the file "
            f"may mix feeds; see {source.flag('time-column')} and {source.flag('where')}"
        )
    return kept


def candle_length(times: Iterable[float]) -> float:
    """The shortest common gap: quiet candles are often absent, and a live last one is cut short."""
    gaps = Counter(b - a for a, b in pairwise(times) if b > a)
    enough = gaps.total() / 20
    common = [gap for gap, count in gaps.items() if count >= enough] or list(gaps)
    length = min([gap for gap in common if gap % 60 == 0 or gaps[gap] > 1] or common, default=0.0)
    if length % _DAY == 23 * _HOUR:  # the clocks went forward
        return length + _HOUR
    # A month's close must never count before the month ends.
    return 31.0 * _DAY if 28 * _DAY <= length <= 31 * _DAY else length
