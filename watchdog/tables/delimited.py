"""Finds the table in delimited text: its separator, its header and where its rows start."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice

from ..textfile import Text
from . import names
from .source import Source, quoted
from .table import CUT_OFF, NULLS, PADDING, SAMPLE_ROWS, LastCells, Row, Table, is_comment, is_value

# Ties go to the first. Commas and spaces also occur inside values, so they come last.
_SEPARATORS = "\t;|, "


class _BrokenQuoteError(Exception):
    """Carries the line on which the quoted cell starts."""


def delimited_table(text: Text, source: Source) -> Table:
    declared = re.match(r'"?sep=(.)', next(text.lines(), ""), re.IGNORECASE)
    heads = {each: _head(text, each) for each in (declared[1] if declared else _SEPARATORS)}
    separator = max(heads, key=lambda each: _merit(heads[each], each))
    head = heads[separator]

    header = _header(head)
    body = [row for row in head if not header or row[0] > header[0]]
    start = next((line for line, cells in body if _is_row(cells, bool(header))), None)
    sample = [cells for line, cells in body if start and line >= start and _values(cells)]
    if not start:
        raise source.error("found no rows with a time and a price")
    if header:
        labels = _with_index_name(header[1], [cells for line, cells in body if line < start])
    else:
        labels = [""] * Counter(map(len, sample)).most_common(1)[0][0]
    if len(sample) > 1 and len(sample[-1]) < len(sample[-2]):
        sample.pop()  # it may be cut off
    sample = [cells + [""] * (len(labels) - len(cells)) for cells in sample]

    def rows() -> Iterator[Row]:
        try:
            yield from _split(text, separator, start, source)
        except _BrokenQuoteError as error:
            (line,) = error.args
            written = next(islice(text.lines(), line - 1, None)).rstrip("\n")
            problem = f"a quotation mark is never closed in {quoted(written)}"
            raise source.error(problem, line) from None

    return Table(labels, any(labels), sample, start, rows, separator)


def _split(
    text: Text, separator: str, first_line: int, source: Source | None = None
) -> Iterator[Row]:
    """Rows are yielded one late: only at the end does a quote that was never closed show."""
    # The last line's number, if it has no newline.
    unfinished = 0

    def lines() -> Iterator[str]:
        nonlocal unfinished
        for number, line in islice(enumerate(text.lines(), 1), first_line - 1, None):
            if line[-1] != "\n":
                unfinished = number
            # A stray quotation mark in a comment would swallow the rows after it.
            yield line.replace('"', "") if '"' in line and is_comment(line) else line

    reader = csv.reader(chain(lines(), [""]), delimiter=separator, skipinitialspace=True)
    line, held = first_line, None
    try:
        for cells in reader:
            if held:
                yield held
            held = (line, LastCells(cells) if line == unfinished else cells) if cells else None
            line = first_line + reader.line_num
    except csv.Error:
        raise _BrokenQuoteError(line) from None
    # An empty line was added at the end, so only an open quote can leave cells here.
    if held and held[0] != unfinished:
        raise _BrokenQuoteError(held[0])
    if held and source:
        source.note_rows(CUT_OFF, [unfinished])


def _head(text: Text, separator: str) -> list[Row]:
    head: list[Row] = []
    # A broken quote is reported when the rows are read, if this is the separator.
    with suppress(_BrokenQuoteError):
        for line, cells in _split(text, separator, 1):
            trimmed = [cell.strip(PADDING) for cell in cells]
            if any(trimmed) and (not is_comment(cells[0]) or not any(map(is_value, trimmed[1:]))):
                head.append((line, trimmed))
            if len(head) == SAMPLE_ROWS:
                break
    return head


def _values(cells: list[str]) -> int:
    return 0 if is_comment(cells[0]) else sum(map(is_value, cells))


def _is_row(cells: list[str], under_header: bool) -> bool:
    """Two values make a row, and so does one whose price is missing."""
    excused = under_header or any(cell and cell.lower() in NULLS for cell in cells)
    return _values(cells) >= (1 if excused else 2)


def _merit(head: list[Row], separator: str) -> tuple[float, bool]:
    """How many rows this separator splits into values, then whether it splits anything."""
    if separator == " ":
        # Spaces also split a date from its clock, so they count only if nothing else is there.
        found = any(_values(cells) >= 2 and _is_plain(cells) for _, cells in head)
        return 0.5 if found else 0, False
    rows = sum(_values(cells[:20]) >= 2 for _, cells in head)
    return rows, any(_values(cells) and len(cells) > 1 for _, cells in head)


def _is_plain(cells: list[str]) -> bool:
    return not re.search(r"[\t;|,]", "".join(cells))


def _header(head: list[Row]) -> Row | None:
    """The row with the most usual names, or failing that the last full one above the values."""
    rows = [row for row in head if _values(row[1]) >= 2] or head[-1:]
    best, most = None, 0
    for line, cells in head:
        usual = sum(map(names.is_usual, cells))
        if any(map(is_value, cells)):
            # A title may hold values too, as in `From,2024-01-01,To,2024-02-01`.
            if _values(cells) >= 2 and (is_value(cells[0]) or most >= 2):
                break
            continue
        fits = len(cells) == len(rows[0][1])
        if usual >= 2:
            eligible = fits or not is_comment(cells[0])
        else:
            # One filled cell is a title padded with separators, unless an unnamed index is first.
            eligible = fits and line < rows[0][0] and any(cells[1:]) and not is_comment(cells[0])
        if eligible and usual >= most:
            best, most = (line, cells), usual
    return best


def _with_index_name(header: list[str], below: list[list[str]]) -> list[str]:
    """pandas names the first column on a line of its own, under a header of several lines."""
    for cells in below:
        if not any(cells[1:]) and names.time_rank(cells[0]) is not None:
            return [cells[0], *header[1:]]
    return header
