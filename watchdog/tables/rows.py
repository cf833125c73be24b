"""Picks the cells that matter out of the table's rows, and accounts for the rows left out."""

import re
from array import array
from collections import defaultdict, deque
from collections.abc import MutableSequence
from dataclasses import dataclass, field

from . import names
from .columns import Columns, find_column
from .cut_off import lacks_cells, lacks_characters, usual_width
from .feeds import Labels, label_columns
from .packed import Texts
from .source import Source, listed, quoted
from .table import CUT_OFF, NULLS, PADDING, LastCells, Table, is_comment, is_value

MAX_ROWS = 5_000_000
_ANY = "*"
_PLACEHOLDER = re.compile(r"0(x0)?0*([.,]0*)?|1970-01-01([T ]00:00(:00(\.0+)?)?(Z| UTC|\+00:00)?)?")
_HAS_DIGIT = re.compile(r"\d").search


@dataclass
class Cells:
    """Parallel sequences, one entry for each row kept."""

    labels: list[Labels]
    lines: MutableSequence[int] = field(default_factory=lambda: array("I"))
    times: Texts = field(default_factory=Texts)
    prices: Texts = field(default_factory=Texts)
    # Empty if the table has no column of round numbers.
    rounds: Texts = field(default_factory=Texts)


def pick_cells(table: Table, columns: Columns, source: Source) -> Cells:
    width, whole_width = len(table.names), usual_width(table)
    stated = [_condition(text, table, source) for text in source.layout.where]
    conditions = [(column, value) for column, value in stated if value != _ANY]
    taken = {columns.time, columns.clock, columns.price, *(column for column, _ in stated)}
    cells = Cells(label_columns(table, taken))
    rounds = next((i for i in range(width) if names.is_round(table.names[i])), None)
    skipped: dict[str, MutableSequence[int]] = defaultdict(lambda: array("I"))
    recent: deque[list[str]] = deque(maxlen=10)
    filtered = 0
    for line, row in table.rows():
        if len(row) != width or row[0][:1] in "#/":
            if _is_filler(row, line, table, source, skipped):
                continue
            if lacks_cells(row, whole_width, columns):
                skipped[CUT_OFF].append(line)
                continue
        if isinstance(row, LastCells) and lacks_characters(row, recent, columns):
            skipped[CUT_OFF].append(line)
            continue
        if len(row) < width:
            row += [""] * (width - len(row))
        time, price = row[columns.time].strip(PADDING), row[columns.price].strip(PADDING)
        if not (time[:1].isdigit() or _HAS_DIGIT(time)):
            if "".join(row).strip(PADDING):
                _refuse_other_header(row, line, table, columns, source)
                skipped["skipped {rows} with no time"].append(line)
        elif conditions and any(row[i].strip(PADDING).casefold() != v for i, v in conditions):
            filtered += 1
        elif time.startswith(("0", "1970")) and _PLACEHOLDER.fullmatch(time):
            skipped["skipped {rows} with the placeholder time 0"].append(line)
        elif price.lower() in NULLS:
            skipped["skipped {rows} with no price"].append(line)
        else:
            if columns.clock is not None:
                clock = row[columns.clock].strip(PADDING)
                time = f"{time} {clock.zfill(6) if clock.isdecimal() else clock}".rstrip()
            cells.lines.append(line)
            cells.times.append(time)
            cells.prices.append(price)
            if rounds is not None:
                cells.rounds.append(row[rounds].strip(PADDING))
            for labels in cells.labels:
                if not labels.add(row[labels.column]):
                    cells.labels = [each for each in cells.labels if each is not labels]
            recent.append(row)
            if len(cells.lines) > MAX_ROWS:
                raise source.error(
                    f"over the limit of {MAX_ROWS:,} rows; split the file, "
                    f"or keep one feed with {source.flag('where')}"
                )

    if filtered:
        source.notices.append(f"{_where(source)} left out {filtered} of the rows")
    for reason, lines in skipped.items():
        source.note_rows(reason, lines)
    if not cells.lines:
        raise source.error(_why_nothing(table, [i for i, _ in conditions if filtered], source))
    return cells


def _is_filler(
    row: list[str],
    line: int,
    table: Table,
    source: Source,
    skipped: dict[str, MutableSequence[int]],
) -> bool:
    """Judges a row of unusual shape: is it a comment, a footer or blank?"""
    filled = [cell for cell in (each.strip(PADDING) for each in row) if cell]
    if not filled or is_comment(row[0]):
        return True
    if len(row) == len(table.names):
        return False
    if not any(map(is_value, filled)):
        skipped["skipped {rows} of text"].append(line)
        return True
    if "".join(row[len(table.names) :]).strip(PADDING):
        raise source.error(
            f"{len(row)} cells where the table has {len(table.names)} columns, in "
            f"{quoted(table.separator.join(row))}; "
            f"a value with {table.separator!r} in it needs quotes",
            line,
        )
    return False


def _refuse_other_header(
    row: list[str], line: int, table: Table, columns: Columns, source: Source
) -> None:
    """Joined exports repeat their header; one in another order would swap the columns."""
    keys = [names.key(cell) for cell in row]
    for column in (columns.time, columns.price):
        expected = names.key(table.names[column])
        if expected and expected in keys and keys[column] != expected:
            raise source.error("a second header has another column order; split the file", line)


def _condition(text: str, table: Table, source: Source) -> tuple[int, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise source.error(f"{source.flag('where')} takes COL=VALUE, not {quoted(text)}")
    return find_column(name, "where", table, source), value.strip(PADDING).casefold()


def _where(source: Source) -> str:
    return " ".join(f"{source.flag('where')} {text}" for text in source.layout.where)


def _why_nothing(table: Table, filtered_by: list[int], source: Source) -> str:
    if not filtered_by:
        return "found no rows with a time and a price: " + "; ".join(source.notices)
    values: dict[int, dict[str, None]] = {column: {} for column in filtered_by}
    for _, row in table.rows():
        for column, found in values.items():
            if column < len(row) and len(found) < 1000:
                found[row[column]] = None
    seen = (f"{table.label(i)} holds {listed(map(quoted, values[i]), 8)}" for i in values)
    return f"no row with a price matches {_where(source)}; {'; '.join(seen)}"
