"""Recognises candles by their columns' names or, in any language, by how their prices relate."""

from decimal import Decimal
from itertools import pairwise, permutations
from typing import NamedTuple

from . import names
from .ordering import is_newest_first
from .prices import as_number
from .table import Table
from .times import looks_like_time, rough_times

_SAMPLE = 50
# A quote or an oracle's answer also lies between a highest and a lowest price.
_NOT_CANDLE_WORDS = {"bid", "ask", "mid", "median", "answer", "current", "upper", "lower"}


class Candle(NamedTuple):
    """The columns of the four prices."""

    open: int
    high: int
    low: int
    close: int


def find_candle(table: Table) -> Candle | None:
    roles = [names.candle_role(name) for name in table.names]
    if all(roles.count(role) == 1 for role in Candle._fields):
        return Candle(*map(roles.index, Candle._fields))
    for first in range(len(table.names) - 3):
        four = range(first, first + 4)
        words = {word for i in four for word in names.words(table.names[i])}
        if words & _NOT_CANDLE_WORDS or any(
            names.time_rank(table.names[i]) is not None for i in four
        ):
            continue
        for mark in ".,":
            if candle := _by_shape(four, mark, roles, table):
                return candle
    return None


def _by_shape(four: range, mark: str, roles: list[str | None], table: Table) -> Candle | None:
    """One column is always the highest, one the lowest, and each close is near the next open."""
    sample = table.sample[:_SAMPLE]
    rows = [row for cells in sample if (row := _prices(cells, four, mark))]
    if 2 * len(rows) <= len(sample):
        return None
    highs, lows = (
        [i for i in four if sum(row[i] == extreme(row.values()) for row in rows) >= 0.9 * len(rows)]
        for extreme in (max, min)
    )
    # Flat candles fit any order, and the first listed is the usual one.
    fitting = [
        candle
        for candle in map(Candle._make, permutations(four))
        if candle.high in highs and candle.low in lows
        if all(roles[i] in (None, role) for i, role in zip(candle, Candle._fields, strict=True))
    ]
    if _is_newest_first(table):
        rows.reverse()

    def jumps(candle: Candle) -> Decimal | int:
        return sum(abs(new[candle.open] - old[candle.close]) for old, new in pairwise(rows))

    usual = [c for c in fitting if c.open < c.close] or fitting
    best = min(fitting, key=jumps, default=None)
    return best if best is None or 2 * jumps(best) < jumps(usual[0]) else usual[0]


def _prices(cells: list[str], four: range, mark: str) -> dict[int, Decimal] | None:
    prices = {i: price for i in four if (price := as_number(cells[i], mark)) is not None}
    # A volume or a count beside three prices is seldom of their size.
    alike = len(prices) == 4 and 0 < max(prices.values()) <= 5 * min(prices.values())
    return prices if alike else None


def _is_newest_first(table: Table) -> bool:
    """Judged on the first column of times."""
    column = next((i for i in range(len(table.names)) if table.mostly(looks_like_time, i)), 0)
    return is_newest_first(rough_times([*filter(looks_like_time, table.examples(column))]))
