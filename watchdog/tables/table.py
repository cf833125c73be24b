"""Rows of text cells, whether they came from a delimited file or from JSON."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from .source import quoted

SAMPLE_ROWS = 100
CUT_OFF = "skipped {rows} cut off before the end"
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

# A line's number and its cells.
Row = tuple[int, list[str]]


class LastCells(list[str]):
    """The cells of a last line that has no newline, so the file may have been cut off there."""


@dataclass(frozen=True)
class Table:
    # Empty strings for columns that have none.
    names: list[str]
    has_header: bool
    # The first rows, trimmed and of full width, to choose columns by.
    sample: list[list[str]]
    first_line: int
    # Reads every row from the first on, split but not trimmed.
    rows: Callable[[], Iterator[Row]]
    separator: str = ","
    # A zone other than UTC that the file names beside its rows.
    stated_zone: str = ""

    def label(self, column: int) -> str:
        name = self.names[column]
        return f"column {column + 1}" + (f" {quoted(name)}" if name else "")

    def examples(self, column: int) -> list[str]:
        return [row[column] for row in self.sample if is_value(row[column])]

    def mostly(self, test: Callable[[str], object], column: int) -> bool:
        examples = self.examples(column)[:20]
        return 2 * sum(bool(test(cell)) for cell in examples) > len(examples)


def is_value(cell: str) -> bool:
    """Could this be a number or a time, rather than a label such as `24h volume`?"""
    return bool(_VALUE.fullmatch(cell)) and (
        not _LABEL_WITH_DIGIT.fullmatch(cell) or cell[-3:].isupper()
    )


def is_comment(text: str) -> bool:
    return bool(_COMMENT.match(text))
