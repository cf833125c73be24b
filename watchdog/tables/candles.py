"""Recognises candles by their columns' names or, in any language, by how their prices relate."""

from contextlib import suppress
from decimal import Decimal
from itertools import pairwise, permutations
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from . import names
from .ordering import is_newest_first
from .prices import as_number
from .source import Layout, Source
from .table import Table
from .times import looks_like_time, read_times, unix_seconds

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


def counts_from_its_end(time: int, price: int, candle: Candle | None, table: Table) -> bool:
    """Is this a price that is only known at the end of a candle that starts at the time?"""
    roles = [names.candle_role(name) for name in table.names]
    if roles[price] == "open" or (candle and price == candle.open):
        return False
    if names.is_closing_time(table.names[time]) or _has_earlier_time(time, table):
        return False
    if names.is_opening_time(table.names[time]):
        return True
    if any(map(names.is_opening_time, table.names)):
        return False
    return price in (candle or ()) or roles[price] == "close" or {"high", "low"} <= set(roles)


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
    """Judged on the first column of times. Its faults are reported later, when it is read."""
    column = next((i for i in range(len(table.names)) if table.mostly(looks_like_time, i)), 0)
    cells = [cell for cell in table.examples(column) if looks_like_time(cell)]
    readings = []
    for order in ("dmy", "mdy") if cells else ():
        with suppress(InputError):
            source = Source(Path(), Layout(date_order=order))
            readings.append(read_times(cells, range(len(cells)), source)[0])
    return bool(readings) and is_newest_first(min(readings, key=lambda t: max(t) - min(t)))


def _has_earlier_time(time: int, table: Table) -> bool:
    """Under any name, a column of times just before this one makes this the closing time."""
    rows = [[unix_seconds(cell) for cell in row] for row in table.sample[:_SAMPLE]]
    ends = [row[time] or 0 for row in rows]
    length = min((abs(b - a) for a, b in pairwise(ends) if a != b), default=0)
    return any(
        all(abs(end - (row[i] or 0) - length) <= 1 for end, row in zip(ends, rows, strict=True))
        for i in range(len(table.names))
        if length > 2 and all(ends)
    )
