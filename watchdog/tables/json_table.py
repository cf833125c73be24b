"""Finds the table in JSON: a list of rows, rows keyed by their time, or a list for each column."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from ..textfile import Text
from . import names
from .json_stream import Item, Keys, Walk, has_time
from .packed import Texts
from .source import Source, quoted
from .table import SAMPLE_ROWS, Row, Table

_MAX_COLLECTIONS = 5000
_NEXT_PAGE = {"nexturi", "nextoffset", "nextpage", "nextpagetoken", "nexturl"}
_ERRORS = {"error", "errormessage", "message", "msg", "retmsg"}
_UTC = {"", "UTC", "GMT", "ETC/UTC", "Z"}
_Reader = Callable[[], Iterator[Row]]


@dataclass
class _Collection:
    """What a first walk found at one path."""

    first: Item
    count: int = 0
    series: int = 0
    is_timed: bool = False
    # Its objects' field names, or its lists' positions. Empty for a list of single values.
    columns: dict[str | int, None] = field(default_factory=dict)
    # The first of those single values.
    strings: list[str] = field(default_factory=list)

    def add(self, item: Item) -> None:
        self.count, self.series = self.count + 1, item.series
        if self.count <= SAMPLE_ROWS:
            self.is_timed = self.is_timed or has_time([item.key, item.value])
            if isinstance(item.value, list | dict):
                self.columns |= dict.fromkeys(_fields(item.value))
            else:
                self.strings.append(_cell(item.value))

    @property
    def name(self) -> str:
        return next(filter(None, reversed(self.first.path)), "")


def json_table(text: Text, source: Source) -> Table:
    walk = Walk(text, source)
    found: dict[Keys, _Collection] = {}
    for item in walk.items():
        if item.path not in found:
            if len(found) == _MAX_COLLECTIONS:
                raise source.error(f"the JSON is over the limit of {_MAX_COLLECTIONS} lists")
            found[item.path] = _Collection(item)
        found[item.path].add(item)
    # CoinGecko sends market caps and volumes in the same form as prices.
    timed = [each for each in found.values() if each.is_timed]
    timed = [each for each in timed if not names.is_quantity(each.name)]
    if not timed:
        raise source.error(_why_nothing(walk, found))
    if walk.cut_off_at:
        source.note_rows("the JSON is cut off, so skipped {rows} or more", [walk.cut_off_at])
    if any(names.key(key) in _NEXT_PAGE and value for key, value in walk.fields.items()):
        source.notices.append("this is one page of a longer result; append the others to the file")

    main = max(timed, key=lambda each: (each.count, names.price_rank(each.name) is not None))
    if main.columns:
        alike = [each for each in timed if each.columns.keys() == main.columns.keys()]
        header, rows = _by_rows(main, alike, text, source)
        header[: len(main.columns)] = _declared(main, found) or header[: len(main.columns)]
    else:
        alike = [each for each in found.values() if each.count == main.count and not each.columns]
        header, rows = _by_columns(alike, text, source)
    sample = [cells for _, cells in islice(rows(), SAMPLE_ROWS)]
    return Table(header, bool(header[0]), sample, main.first.line, rows, stated_zone=_zone(walk))


def _by_rows(
    main: _Collection, alike: list[_Collection], text: Text, source: Source
) -> tuple[list[str], _Reader]:
    """Several lists of rows may be pages or feeds, so a `series` column tells them apart."""
    labels = {each.first.path: ".".join(filter(None, each.first.path)) for each in alike}
    is_keyed, is_split = has_time(main.first.key), len(alike) > 1 or main.series > 1
    header = [name if isinstance(name, str) else "" for name in main.columns]

    def rows() -> Iterator[Row]:
        for item in Walk(text, source).items():
            if item.path in labels and isinstance(item.value, list | dict):
                fields = _fields(item.value)
                cells = [fields.get(name, "") for name in main.columns]
                if is_keyed:
                    cells.append(item.key or "")
                if is_split:
                    cells.append(labels[item.path] if len(alike) > 1 else str(item.series))
                yield item.line, cells

    return header + ["time"] * is_keyed + ["series"] * is_split, rows


def _by_columns(
    columns: list[_Collection], text: Text, source: Source
) -> tuple[list[str], _Reader]:
    cells = {each.first.path: Texts() for each in columns}
    keys, first = Texts(), columns[0].first
    is_keyed = has_time(first.key)
    for item in Walk(text, source).items():
        if item.path in cells:
            cells[item.path].append(_cell(item.value))
            if is_keyed and item.path == first.path:
                keys.append(item.key or "")
    if any(each.series > 1 for each in columns):
        raise source.error(
            f"the JSON holds several lists named {quoted(columns[0].name)}; split it"
        )
    header = [each.name or "price" for each in columns] + ["time"] * is_keyed
    lists = [*cells.values()] + [keys] * is_keyed
    return header, lambda: ((first.line, list(row)) for row in zip(*lists, strict=True))


def _declared(main: _Collection, found: dict[Keys, _Collection]) -> list[str] | None:
    """Rows that are lists may have their names beside them, under a key such as `columns`."""
    for each in found.values():
        fits = 0 in main.columns and len(each.strings) == len(main.columns)
        if fits and any(map(names.is_usual, each.strings)):
            return each.strings
    return None


def _zone(walk: Walk) -> str:
    zones = (v for key, v in walk.fields.items() if names.key(key).endswith("timezone"))
    return next((zone for zone in map(_cell, zones) if zone.upper() not in _UTC), "")


def _fields(value: list[Any] | dict[str, Any]) -> dict[str | int, str]:
    """Nested objects give names such as `quote.close`."""
    if isinstance(value, list):
        return dict(enumerate(map(_cell, value)))
    fields: dict[str | int, str] = {}
    for key, inner in value.items():
        if isinstance(inner, dict):
            fields |= {f"{key}.{name}": cell for name, cell in _fields(inner).items()}
        else:
            fields[key] = _cell(inner)
    return fields


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    return str(value) if isinstance(value, bool) else ""


def _why_nothing(walk: Walk, found: dict[Keys, _Collection]) -> str:
    said = {str(key): value for key, value in walk.fields.items()}
    for each in found.values():
        if isinstance(each.first.value, dict):
            said |= {str(key): value for key, value in _fields(each.first.value).items()}
        elif isinstance(each.first.value, str):
            said[each.name] = each.first.value
    errors = [v for key, v in said.items() if names.key(key.split(".")[-1]) in _ERRORS and v]
    reason = f"; it says {quoted(str(errors[0]))}" if errors else ""
    return f"found no rows with a time and a price in this JSON{reason}" + (
        "; it is cut off" if walk.cut_off_at else ""
    )
