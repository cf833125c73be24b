"""Reads a price history file into updates. What is ambiguous is refused, never guessed."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from ..core.words import duration
from ..textfile import Progress, Text, open_text
from . import names
from .columns import Columns, choose_columns
from .delimited import delimited_table
from .feeds import note_mixed_rounds, one_feed, phases_of
from .json_table import json_table
from .ordering import candle_length, in_order, without_repeats
from .packed import Texts, Updates
from .prices import MAX_EXPONENT, read_prices
from .rows import pick_cells
from .saved import is_saved
from .scale import check_scale
from .source import Layout, Source
from .table import Table
from .times import read_times
from .zones import named_zone

__all__ = ["Layout", "Series", "read_series"]

_MAX_BYTES = 2**30
_NO_OVERRIDES = Layout()


@dataclass(frozen=True)
class Series:
    # Oldest first and never empty, with the times that the file gives.
    updates: Updates
    # For candles stamped with their open time, how much later the price counts; otherwise 0.
    candle_seconds: float
    # First the columns chosen, then what was assumed or skipped.
    notices: list[str]
    # Whole numbers that no flag vouched for, so they may be raw answers.
    may_be_raw: bool = False

    def known(self) -> Updates:
        """Each price at the time it became known."""
        return replace(self.updates, delay=self.candle_seconds)


def read_series(
    path: Path, layout: Layout = _NO_OVERRIDES, progress: Progress | None = None
) -> Series:
    """Raises InputError, naming the line, the value and the flag that fixes it."""
    source = Source(path, layout)
    _check_flags(source)
    try:
        with open_text(path, _MAX_BYTES, lossy=True, progress=progress) as text:
            return _read(_find_table(text, source), source)
    except MemoryError:
        pass
    # Raised out here, where the rows read so far have been freed.
    raise source.error("too large for the memory at hand; split the file")


def _find_table(text: Text, source: Source) -> Table:
    start = next(text.chunks())
    if re.match(r"\s*(<[!?]|<html)", start, re.IGNORECASE):
        raise source.error("this is HTML or XML; export the prices as CSV or JSON")
    is_json = re.match(r'\s*(\{|\[\s*[]\[{"]|\[\s*[\d.]+\s*,)', start)
    return json_table(text, source) if is_json else delimited_table(text, source)


def _read(table: Table, source: Source) -> Series:
    columns = choose_columns(table, source)
    cells = pick_cells(table, columns, source)
    is_scaled = is_saved(table, cells)
    times, zone = read_times(cells.times, cells.lines, source)
    cells.times = Texts()  # frees the largest column
    prices = read_prices(cells.prices, cells.lines, table.separator, source)

    if not any(map(names.is_phase, table.names)) and (phases := phases_of(cells.rounds)):
        cells.labels.append(phases)
    rows = one_feed(in_order(times), times, prices, cells.labels, source)
    rows = without_repeats(rows, times, prices, cells.rounds, cells.lines, source)
    note_mixed_rounds(rows, cells.rounds, source)
    may_be_raw = check_scale(prices, cells, source, is_scaled)
    updates = Updates(times, prices, rows, source.layout.decimals or 0)

    candle = candle_length(times[row] for row in rows) if columns.candles else 0.0
    if columns.candles and not candle:
        source.notices.append("one candle does not show its length, so it counts from its start")
    notices = [_choices(table, columns, zone, candle), *source.notices]
    return Series(updates, candle, notices, may_be_raw)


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


def _choices(table: Table, columns: Columns, zone: str, candle: float) -> str:
    clock = "" if columns.clock is None else f" and {table.label(columns.clock)}"
    candles = f"; candles of {duration(candle)}, each counted from its end" if candle else ""
    return (
        f"time from {table.label(columns.time)}{clock} ({zone}), "
        f"price from {table.label(columns.price)}{candles}"
    )
