"""Finds the table in a text file: its separator, its header and where its rows start."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from . import names
from .source import Source, quoted

# Ties go to the first. Commas and spaces also occur inside values, so they come last.
_SEPARATORS = "\t;|, "
_HEAD_ROWS = 100
# Spreadsheets protect long numbers as '123 or ="123".
PADDING = " \t\xa0\u200b\u202f\ufffd'\"="
NULLS = {"", "null", "none", "nil", "<nil>", "nan", "na", "n/a", "#n/a", "\\n", "-", "--", "."}
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|//)")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_VALUE = re.compile(
    rf"(?:[^\w;|]|[A-Z]{{1,3}}\$|[A-Z]{{3}} (?=\d+[.,]))*\d[^;|\t]*"
    rf"|(?i:(?:[a-z]+,? )?{_MONTH}\W+\d[^;|\t]*|[a-z]+,? \d+ {_MONTH}[^;|\t]*)"
)
_LABEL_WITH_DIGIT = re.compile(r"\d+ ?[A-Za-z]+\b[^\d:]*")

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Table:
    # Empty strings when there is no header.
    names: list[str]
    separator: str
    # The first rows, trimmed and of full width, to choose columns by.
    sample: list[list[str]]
    first_line: int
    lines: list[str]

    def rows(self, source: Source) -> Iterator[Row]:
        """Every line from the first row on, split but not trimmed, with its number."""
        try:
            yield from _split(self.lines, self.separator, self.first_line)
        except _BrokenQuoteError as error:
            line = error.args[0]
            problem = f"a quotation mark is never closed in {quoted(self.lines[line - 1])}"
            raise source.error(problem, line) from None

    def label(self, column: int) -> str:
        name = self.names[column]
        return f"column {column + 1}" + (f" {quoted(name)}" if name else "")

    def examples(self, column: int) -> list[str]:
        return [row[column] for row in self.sample if is_value(row[column])]


class _BrokenQuoteError(Exception):
    """Carries the line on which the quoted cell starts."""


def is_value(cell: str) -> bool:
    """Could this be a number or a time, rather than a label such as `24h volume`?"""
    return bool(_VALUE.fullmatch(cell)) and (
        not _LABEL_WITH_DIGIT.fullmatch(cell) or cell[-3:].isupper()
    )


def is_comment(text: str) -> bool:
    return bool(_COMMENT.match(text))


def find_table(text: str, source: Source) -> Table:
    if re.match(r"\s*(<[!?]|<html|\{|\[\s*[\[{])", text, re.IGNORECASE):
        raise source.error("this is JSON, HTML or XML; export the prices as CSV")
    lines = [*text.split("\n"), ""]
    if "#" in text or "//" in text:
        # A stray quotation mark in a comment would swallow the rows after it.
        lines = [line.replace('"', "") if is_comment(line) else line for line in lines]
    declared = re.match(r'"?sep=(.)', lines[0], re.IGNORECASE)
    heads = {each: _head(lines, each) for each in (declared[1] if declared else _SEPARATORS)}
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
    sample = [cells + [""] * (len(labels) - len(cells)) for cells in sample]
    return Table(labels, separator, sample, start, lines)


def _split(lines: list[str], separator: str, first_line: int) -> Iterator[Row]:
    reader = csv.reader(
        islice(lines, first_line - 1, None), delimiter=separator, skipinitialspace=True
    )
    line, cells = first_line, []
    try:
        for cells in reader:
            if cells:
                yield line, cells
            started, line = line, first_line + reader.line_num
    except csv.Error:
        raise _BrokenQuoteError(line) from None
    # The last line is always empty, so only an open quote can leave cells here.
    if cells:
        raise _BrokenQuoteError(started)


def _head(lines: list[str], separator: str) -> list[Row]:
    head: list[Row] = []
    # A broken quote is reported when the rows are read, if this is the separator.
    with suppress(_BrokenQuoteError):
        for line, cells in _split(lines, separator, 1):
            trimmed = [cell.strip(PADDING) for cell in cells]
            if any(trimmed) and (not is_comment(cells[0]) or not any(map(is_value, trimmed[1:]))):
                head.append((line, trimmed))
            if len(head) == _HEAD_ROWS:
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
