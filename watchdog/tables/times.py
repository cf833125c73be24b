"""Reads a column of times as Unix seconds."""

import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import NoReturn, TypeVar

from ..errors import InputError
from .dates import DateReader, UnreadableError
from .source import Layout, Source, quoted
from .zones import to_seconds, with_abbreviation

# 1990 to 2100. In so narrow a range a number's size gives its unit, and no compact date fits.
_EARLIEST, _LATEST = 631_152_000, 4_102_444_800
_UNITS_PER_SECOND = (1, 10**3, 10**6, 10**9)
_SPREADSHEET_EPOCH = datetime.fromisoformat("1899-12-30")

_NUMBER = re.compile(r"[0-9]{1,20}([.,][0-9]{1,20})?([eE]\+?[0-9]{1,2})?")
_GROUPED = re.compile(r"\d{1,3}([,.'’\s\ufffd]\d{3}){3,6}")
_HEX = re.compile(r"0x[0-9a-fA-F]{1,64}")
_SCIENTIFIC = re.compile(r"(\d(?:[.,]\d+)?)[eE]\+?\d+")
_SPREADSHEET_DAY = re.compile(r"[3-6]\d{4}([.,]\d+)?")
_COMPACT_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})?")
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d|^\d{8}[ T]\d{4}|(?=.*\d\D+\d)(.*\b)?[A-Z][a-z]{2}")
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:|$)|\d{8}[T ]\d{6}Z?$")

_Parsed = TypeVar("_Parsed")


def looks_like_time(cell: str) -> bool:
    return bool(_DATE.match(cell) or _COMPACT_DATE.fullmatch(cell) or unix_seconds(cell))


def rough_times(cells: Sequence[str]) -> Sequence[float]:
    """Sample cells as times, good enough to compare columns by. Empty if any is not a time."""
    readings = []
    for order in ("dmy", "mdy") if cells and all(map(looks_like_time, cells)) else ():
        # The faults of the column that is chosen are reported when it is read.
        with suppress(InputError):
            source = Source(Path(), Layout(date_order=order))
            readings.append(read_times(cells, range(len(cells)), source)[0])
    # With day and month swapped, neighbouring days are months apart.
    return min(readings, key=lambda times: max(times) - min(times), default=())


def read_times(
    cells: Sequence[str], lines: Sequence[int], source: Source
) -> tuple[Sequence[float], str]:
    """The times, and a few words on how they were understood."""

    def parse_all(parse: Callable[[str], _Parsed]) -> Iterator[_Parsed]:
        for cell, line in zip(cells, lines, strict=True):
            try:
                yield parse(cell)
            except ValueError as error:
                raise source.error(f"the time {quoted(cell)} {error}", line) from None

    if times := _plain_unix_seconds(cells):
        _refuse_rounded(times, cells, lines, source)
        return times, "Unix time"
    _refuse_scientific_notation(cells, lines, source)
    if unix_seconds(cells[0]):
        times = array("d", parse_all(lambda cell: unix_seconds(cell) or _not_unix(source)))
        _refuse_rounded(times, cells, lines, source)
        return times, "Unix time"
    if _SPREADSHEET_DAY.fullmatch(cells[0]):
        source.notices.append(f"times such as {cells[0]} read as a spreadsheet's day numbers")
        return to_seconds(parse_all(lambda cell: _spreadsheet_day(cell, source)), lines, source)
    if _NUMBER.fullmatch(cells[0]) and not _COMPACT_DATE.fullmatch(cells[0]):
        next(parse_all(lambda _: _not_unix(source)))
    return to_seconds(parse_all(_text_parser(cells, source)), lines, source)


def _text_parser(cells: Sequence[str], source: Source) -> Callable[[str], datetime]:
    reader = DateReader(cells, source)

    def parse(cell: str) -> datetime:
        moment = None
        if _ISO.match(cell):
            with suppress(ValueError):
                moment = datetime.fromisoformat(cell.replace(" UTC", "Z"))
        if moment is None:
            moment, abbreviation = reader.read(cell)
            if abbreviation:
                moment = with_abbreviation(moment, abbreviation, source)
        if not 1900 <= moment.year <= 2200:
            raise ValueError(f"is in the year {moment.year}; correct or remove the row")
        return moment

    return parse


def _plain_unix_seconds(cells: Sequence[str]) -> Sequence[float] | None:
    """The fast way through the commonest column: whole numbers, all in one unit."""
    if all(map(str.isdecimal, cells)) and max(map(len, cells)) <= 19:
        numbers = array("Q", map(int, cells))
        for units in _UNITS_PER_SECOND:
            if _EARLIEST * units <= min(numbers) and max(numbers) < _LATEST * units:
                return array("d", (number / units for number in numbers))
    return None


def unix_seconds(cell: str) -> float | None:
    number: int | Decimal
    if _NUMBER.fullmatch(cell):
        number = Decimal(cell.replace(",", "."))
    elif _GROUPED.fullmatch(cell):
        number = int(re.sub(r"\D", "", cell))
    elif _HEX.fullmatch(cell):
        number = int(cell, 16)
    else:
        return None
    # Judged for each value, since exchanges have changed their unit in mid-history.
    for units in _UNITS_PER_SECOND:
        if _EARLIEST * units <= number < _LATEST * units:
            return float(number / units)
    return None


def _not_unix(source: Source) -> NoReturn:
    raise ValueError(
        "is not a Unix time between 1990 and 2100; "
        f"correct it, or choose another column with {source.flag('time-column')}"
    )


def _spreadsheet_day(cell: str, source: Source) -> datetime:
    if not _SPREADSHEET_DAY.fullmatch(cell):
        raise UnreadableError(source)
    return _SPREADSHEET_EPOCH + timedelta(seconds=round(float(cell.replace(",", ".")) * 86400))


def _refuse_scientific_notation(cells: Sequence[str], lines: Sequence[int], source: Source) -> None:
    """Unless it keeps the ten digits of the seconds. Trailing zeros may be left off some rows."""
    first = None
    for i, match in enumerate(map(_SCIENTIFIC.fullmatch, cells)):
        if match and sum(map(str.isdigit, match[1])) >= 10:
            return
        if match and first is None:
            first = i
    if first is not None:
        raise source.error(_ruined(cells[first], source), lines[first])


def _refuse_rounded(
    times: Sequence[float], cells: Sequence[str], lines: Sequence[int], source: Source
) -> None:
    """Saving a ruined column as plain numbers hides the notation, but its rows still collide."""
    if all(time % 10_000 == 0 for time in times) and len(times) >= max(5, 3 * len(set(times))):
        raise source.error(_ruined(cells[0], source), lines[0])


def _ruined(cell: str, source: Source) -> str:
    return (
        f"the time {quoted(cell)} lost its last digits to a spreadsheet's scientific notation; "
        f"use the original export, or choose another column with {source.flag('time-column')}"
    )
