"""Recognises rows that an interrupted download or write left unfinished."""

import re
from collections.abc import Sequence

from .columns import Columns
from .table import PADDING, LastCells, Table, is_value

_ENOUGH_ROWS = 3
_WHOLE = re.compile(r"\d+[.,]?")


def usual_width(table: Table) -> int:
    """How many cells a whole row has. Some exports leave out empty cells at its end."""
    rows = table.sample[:-1] or table.sample
    is_filled = bool if len(rows) >= _ENOUGH_ROWS else is_value
    filled = (
        i + 1
        for i in range(len(table.names))
        if sum(bool(is_filled(row[i])) for row in rows) > 0.9 * len(rows)
    )
    return max(filled, default=0)


def lacks_cells(row: list[str], width: int, columns: Columns) -> bool:
    """A short row within the file still counts if a separator follows its time and price."""
    needed = max(columns.time, columns.clock or 0, columns.price) + 1
    return len(row) < width and (isinstance(row, LastCells) or len(row) <= needed)


def lacks_characters(row: LastCells, earlier: Sequence[list[str]], columns: Columns) -> bool:
    """Does the file end in the middle of its last time or price?"""
    column = len(row) - 1
    cell = row[column].strip(PADDING)
    before = [each[column].strip(PADDING) for each in earlier if len(each) > column]
    if len(before) < _ENOUGH_ROWS or not 0 < len(cell) < min(map(len, before)):
        return False
    if column in (columns.time, columns.clock):
        return len(set(map(len, before))) == 1 and not cell.endswith("Z")
    if column != columns.price or not _WHOLE.fullmatch(cell):
        return False
    # 19 after 1982.29 lost its end. A fall to 0 or 500 does not begin as the last price did.
    try:
        previous, completed, written = (
            float(text.replace(",", "."))
            for text in (before[-1], cell + before[-1][len(cell) :], cell)
        )
    except ValueError:
        return False
    return abs(completed - previous) <= previous / 10 and written <= previous / 2
