"""Picks the cells that matter out of the table's rows, and accounts for the rows left out."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from . import names
from .columns import Columns, find_column
from .source import Source, listed, quoted
from .table import NULLS, PADDING, Table, is_comment, is_value

_PLACEHOLDER = re.compile(r"0(x0)?0*([.,]0*)?|1970-01-01([T ]00:00(:00(\.0+)?)?(Z| UTC|\+00:00)?)?")
_HAS_DIGIT = re.compile(r"\d").search


@dataclass(frozen=True)
class Cells:
    """Parallel lists, one entry for each row kept."""

    lines: list[int] = field(default_factory=list)
    times: list[str] = field(default_factory=list)
    prices: list[str] = field(default_factory=list)
    # By column, the cells that say which round, phase or asset a row belongs to.
    tags: dict[int, list[str]] = field(default_factory=dict)


def pick_cells(table: Table, columns: Columns, source: Source) -> Cells:
    width, tag_names = len(table.names), names.ASSETS | names.PHASES | names.ROUNDS
    cells = Cells(
        tags={
            i: [] for i in range(width) if names.key(names.unprefixed(table.names[i])) in tag_names
        }
    )
    conditions = [_condition(text, table, source) for text in source.layout.where]
    skipped: dict[str, list[int]] = defaultdict(list)
    filtered, tag_lists = 0, list(cells.tags.items())
    for line, row in table.rows(source):
        if len(row) != width or row[0][:1] in "#/":
            if _is_filler(row, line, table, source, skipped):
                continue
            row += [""] * (width - len(row))
        time, price = row[columns.time].strip(PADDING), row[columns.price].strip(PADDING)
        if not (time[:1].isdigit() or _HAS_DIGIT(time)):
            if "".join(row).strip(PADDING):
                _refuse_other_header(row, line, table, columns, source)
                skipped["with no time"].append(line)
        elif conditions and any(row[i].strip(PADDING).casefold() != v for i, v in conditions):
            filtered += 1
        elif time.startswith(("0", "1970")) and _PLACEHOLDER.fullmatch(time):
            skipped["with the placeholder time 0"].append(line)
        elif price.lower() in NULLS:
            skipped["with no price"].append(line)
        else:
            if columns.clock is not None:
                clock = row[columns.clock].strip(PADDING)
                time = f"{time} {clock.zfill(6) if clock.isdecimal() else clock}".rstrip()
            cells.lines.append(line)
            cells.times.append(time)
            cells.prices.append(price)
            for column, tags in tag_lists:
                tags.append(row[column].strip(PADDING))

    if filtered:
        source.notices.append(f"{_where(source)} left out {filtered} of the rows")
    for reason, lines in skipped.items():
        source.note_rows(f"skipped {{rows}} {reason}", lines)
    if not cells.lines:
        raise source.error(_why_nothing(table, [i for i, _ in conditions if filtered], source))
    return cells


def _is_filler(
    row: list[str], line: int, table: Table, source: Source, skipped: dict[str, list[int]]
) -> bool:
    """Judges a row of unusual shape: is it a comment, a footer or blank?"""
    filled = [cell for cell in (each.strip(PADDING) for each in row) if cell]
    if not filled or is_comment(row[0]):
        return True
    if len(row) == len(table.names):
        return False
    if not any(map(is_value, filled)):
        skipped["of text"].append(line)
        return True
    if "".join(row[len(table.names) :]).strip(PADDING):
        raise source.error(
            f"{len(row)} cells where the table has {len(table.names)} columns, in "
            f"{quoted(table.lines[line - 1])}; a value with {table.separator!r} in it needs quotes",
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
    rows = [row for _, row in table.rows(source) if len(row) >= len(table.names)]
    seen = (
        f"{table.label(i)} holds {listed(map(quoted, dict.fromkeys(row[i] for row in rows)), 8)}"
        for i in filtered_by
    )
    return f"no row with a price matches {_where(source)}; {'; '.join(seen)}"
