"""Reads YAML into plain values that remember where they were written.

Scalars stay text. YAML's own typing would turn `0x00ab` into an integer, `off` into false and
`0.1` into a float, all of which lose what the user meant.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ..errors import InputError
from ..textfile import read_text
from .environment import substitute

MAX_BYTES = 8 * 2**20
MAX_DEPTH = 20
MAX_VALUES = 1_000_000
_NULLS = ("", "~", "null", "Null", "NULL")
# A key that has run into its value, as in `{api_key:abc}`.
_GLUED = re.compile(r"([a-z_]+) ?[:=]")
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Spot(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


class Table(dict[str, Any]):
    """A mapping that knows the place of each of its keys."""

    __slots__ = ("spots",)

    def __init__(self) -> None:
        self.spots: dict[str, Spot] = {}

    def put(self, key: str, value: Any, spot: Spot) -> None:
        self[key] = value
        self.spots[key] = spot


class Problem(NamedTuple):
    spot: Spot
    message: str


class Unresolved(str):
    """A value whose variable is missing. That is reported once, not again as a bad value."""


def read_documents(
    path: Path, environment: Mapping[str, str], problems: list[Problem]
) -> list[Table]:
    """One table for each of the file's documents, which `---` separates."""
    text = read_text(path, MAX_BYTES).replace("\u00a0", " ")
    try:
        events = yaml.parse(text, _Loader)
        documents = list(_Builder(str(path), events, environment, problems).documents())
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_error(path, text, error)) from None
    except yaml.reader.ReaderError as error:
        line = text.encode().count(b"\n", 0, error.position) + 1
        raise InputError(f"{path}:{line}: holds a control character") from None
    if not documents:
        raise InputError(f"{path}:1: the file is empty; rules need `chains` and `oracles`")
    if not all(isinstance(document, Table) for document in documents):
        raise InputError(f"{path}:1: rules are a mapping, with `chains:` and `oracles:`")
    return documents


def layered(*tables: Table) -> Table:
    """A new table in which later ones win."""
    result = Table()
    for table in tables:
        result.update(table)
        result.spots.update(table.spots)
    return result


class _Builder:
    def __init__(
        self,
        file: str,
        events: Iterator[Any],
        environment: Mapping[str, str],
        problems: list[Problem],
    ) -> None:
        self._file = file
        self._events = events
        self._environment = environment
        self._problems = problems
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def documents(self) -> Iterator[Any]:
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (value := self._value(event, 0)) is not None:
                yield value

    def _spot(self, event: Any) -> Spot:
        return Spot(self._file, event.start_mark.line + 1)

    def _value(self, event: Any, depth: int) -> Any:
        before = self._count
        self._count += 1
        if depth > MAX_DEPTH:
            raise InputError(f"{self._spot(event)}: nested deeper than the limit of {MAX_DEPTH}")
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event)
        elif isinstance(event, yaml.MappingStartEvent):
            value = self._table(depth)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._until(yaml.SequenceEndEvent)]
        elif event.anchor in self._anchors:
            value, size = self._anchors[event.anchor]
            self._count += size
        else:
            raise InputError(f"{self._spot(event)}: the alias *{event.anchor} has no anchor above")
        if self._count > MAX_VALUES:
            raise InputError(
                f"{self._spot(event)}: over the limit of {MAX_VALUES:,} values, counting aliases"
            )
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self._events), end):
            yield event

    def _scalar(self, event: Any) -> str | None:
        text: str = event.value
        if not event.style and text in _NULLS:
            return None
        try:
            if not event.style and text[0] in "“”‘’":
                raise ValueError("curly quotes are not quotes to YAML; use plain ones")
            return (substitute(text, self._environment) if "$" in text else text).strip()
        except ValueError as error:
            self._problems.append(Problem(self._spot(event), str(error)))
            return Unresolved(text)

    def _table(self, depth: int) -> Table:
        table, inherited = Table(), []
        for event in self._until(yaml.MappingEndEvent):
            spot = self._spot(event)
            if not isinstance(event, yaml.ScalarEvent):
                raise InputError(f"{spot}: a key must be plain text")
            key, value = event.value.strip(), self._value(next(self._events), depth + 1)
            if value is None and not event.style and (glued := _GLUED.match(key)):
                # The rest may be a secret, so it must not be shown as an unknown key.
                key, value = glued[1], Unresolved()
                self._problems.append(Problem(spot, f"write `{key}: value`, with the space"))
            if key == "<<":
                inherited = value if isinstance(value, list) else [value]
                if not all(isinstance(item, Table) for item in inherited):
                    raise InputError(f"{spot}: `<<` takes the alias of a mapping")
            elif key in table:
                message = f"`{key}` is repeated; it is first set on line {table.spots[key].line}"
                self._problems.append(Problem(spot, message))
            else:
                table.put(key, value, spot)
        return layered(*reversed(inherited), table) if inherited else table


def _syntax_error(path: Path, text: str, error: yaml.MarkedYAMLError) -> str:
    """Never quotes the line, which may hold a key."""
    mark = error.problem_mark or error.context_mark
    number = mark.line if mark else 0
    line = "".join(text.split("\n")[number : number + 1])
    hint = ""
    if "\t" in line[: len(line) - len(line.lstrip())]:
        hint = "; indent with spaces, not tabs"
    elif "${" in line:
        hint = '; inside { } or [ ], put quotes around "${...}"'
    elif error.context_mark and error.context_mark.line != number:
        hint = f" ({error.context} that starts on line {error.context_mark.line + 1})"
    return f"{path}:{number + 1}: not valid YAML: {error.problem}{hint}"
