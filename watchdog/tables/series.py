"""Reads a price history file into updates. What is ambiguous is refused, never guessed."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from ..core.observations import Update
from ..core.words import duration
from ..textfile import read_text
from . import names
from .columns import Columns, choose_columns
from .ordering import candle_length, in_order
from .prices import MAX_EXPONENT, read_prices, scale_prices
from .rows import Cells, pick_cells
from .source import Layout, Source, listed, quoted
from .table import Table, find_table
from .times import read_times
from .zones import named_zone

__all__ = ["MAX_BYTES", "Layout", "Series", "read_series"]

MAX_BYTES = 256 * 2**20
_SAVED_HEADER = ["updated_at", "price"]
_NO_OVERRIDES = Layout()


@dataclass(frozen=True)
class Series:
    # Oldest first and never empty, with the times that the file gives.
    updates: list[Update]
    # For candles stamped with their open time, how much later the price counts; otherwise 0.
    candle_seconds: float
    # First the columns chosen, then what was assumed or skipped.
    notices: list[str]

    def known(self) -> list[Update]:
        """Each price at the time it became known."""
        if not self.candle_seconds:
            return self.updates
        return [Update(time + self.candle_seconds, price) for time, price in self.updates]


def read_series(path: Path, layout: Layout = _NO_OVERRIDES) -> Series:
    """Raises InputError, naming the line, the value and the flag that fixes it."""
    source = Source(path, layout)
    _check_flags(source)
    table = find_table(read_text(path, MAX_BYTES, lossy=True), source)
    columns = choose_columns(table, source)
    cells = pick_cells(table, columns, source)

    times, zone = read_times(cells.times, cells.lines, source)
    _check_one_feed(times, cells, table, source)
    prices = read_prices(cells.prices, cells.lines, table.separator, source)
    if layout.decimals is not None or not _was_saved_by_cadence(table, cells):
        prices = scale_prices(prices, cells.prices, cells.lines, source)
    rounds = next(iter(_tags(names.ROUNDS, cells, table).values()), [])
    updates = in_order(times, prices, rounds, cells.lines, source)

    candle = candle_length(updates) if columns.candles else 0.0
    if columns.candles and not candle:
        source.notices.append("one candle does not show its length, so it counts from its start")
    return Series(updates, candle, [_choices(table, columns, zone, candle), *source.notices])


def _check_flags(source: Source) -> None:
    layout = source.layout
    for flag, value, allowed, advice in (
        ("date-order", layout.date_order, ("dmy", "mdy"), "dmy or mdy"),
        ("decimal-mark", layout.decimal_mark, (".", ","), "'.' or ','"),
        ("decimals", layout.decimals, range(MAX_EXPONENT + 1), f"0 to {MAX_EXPONENT}"),
    ):
        if value is not None and value not in allowed:
            raise source.error(f"{source.flag(flag)} takes {advice}, not {value!r}")
    named_zone(source)


def _was_saved_by_cadence(table: Table, cells: Cells) -> bool:
    """Its prices are scaled already, however large and round."""
    return table.names == _SAVED_HEADER and cells.times[0].endswith("Z") and "." in cells.prices[0]


def _tags(keys: set[str], cells: Cells, table: Table) -> dict[int, list[str]]:
    return {
        i: tags
        for i, tags in cells.tags.items()
        if names.key(names.unprefixed(table.names[i])) in keys
    }


def _check_one_feed(times: list[float], cells: Cells, table: Table, source: Source) -> None:
    """Phases or symbols that follow one another are one feed; side by side they are several."""
    for column, tags in _tags(names.ASSETS | names.PHASES, cells, table).items():
        groups: dict[str, list[float]] = {}
        for tag, time in zip(tags, times, strict=True):
            if tag:
                groups.setdefault(tag, []).append(time)
        spans = sorted((min(group), max(group), tag) for tag, group in groups.items())
        if all(earlier[1] < later[0] for earlier, later in pairwise(spans)):
            continue
        name = table.names[column]
        advice = (
            f"rows of {name} {listed(map(quoted, groups), 8)} overlap in time; "
            f"keep one, as with {source.flag('where')} {name}={spans[-1][2]}"
        )
        if names.key(name) in names.ASSETS:
            raise source.error(advice)
        source.notices.append(advice)


def _choices(table: Table, columns: Columns, zone: str, candle: float) -> str:
    clock = "" if columns.clock is None else f" and {table.label(columns.clock)}"
    candles = f"; candles of {duration(candle)}, each counted from its end" if candle else ""
    return (
        f"time from {table.label(columns.time)}{clock} ({zone}), "
        f"price from {table.label(columns.price)}{candles}"
    )
