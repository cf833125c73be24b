"""Joins rules files into one document. They may repeat and add to each other, but not disagree.

Files that were each written to run alone share chains and references, so two differences are
settled instead, the same way in any order: the shorter `poll` wins, and `sources` are joined.
"""

from collections import defaultdict
from collections.abc import Iterable

from ..config.document import Problem, Spot, Table
from ..config.values import parse_duration

# How often something is read. The shorter time gives each file at least what it asked for.
_INTERVALS = ("poll", "scan", "relayer_poll")
# The keys that say which price a source quotes, and not how it is fetched or weighed.
_SOURCE_IDENTITY = (
    "type", "symbol", "url", "price", "chain", "pool", "token", "feed", "reference"
)  # fmt: skip


class Merger:
    def __init__(self, problems: list[Problem]) -> None:
        self.notices: list[str] = []
        self._problems = problems

    def merge(self, tables: Iterable[Table]) -> Table:
        # A new table, because an alias may share those that were read with other keys.
        whole = Table()
        for table in tables:
            for key, value in table.items():
                if whole.get(key) is None:
                    whole.put(key, value, table.spots[key])
                elif value is not None and value != whole[key]:
                    self._settle(whole, key, value, table.spots[key])
        return whole

    def _settle(self, whole: Table, key: str, value: object, spot: Spot) -> None:
        present, first = whole[key], whole.spots[key]
        if isinstance(present, Table) and isinstance(value, Table):
            whole[key] = self.merge([present, value])
        elif key == "sources" and (old := _tables(present)) and (new := _tables(value)):
            whole[key] = self._join_sources(old, new)
            self.notices.append(f"{spot}: `sources` differs from {first}; those of both are used")
        elif key in _INTERVALS and (before := _seconds(present)) and (now := _seconds(value)):
            if now < before:
                whole.put(key, value, spot)
            if now != before:
                self.notices.append(
                    f"{spot}: `{key}` differs from {first}; the shorter, {whole[key]}, is used"
                )
        else:
            self._problems.append(Problem(spot, f"`{key}` contradicts its value at {first}"))

    def _join_sources(self, old: list[Table], new: list[Table]) -> list[Table]:
        """A source that is in both lists is merged, so that it does not vote twice."""
        joined, unpaired = list(old), defaultdict(list)
        for position, source in enumerate(old):
            unpaired[_identity(source)].append(position)
        for source in new:
            if positions := unpaired[_identity(source)]:
                position = positions.pop(0)
                joined[position] = self.merge([old[position], source])
            else:
                joined.append(source)
        return joined


def _identity(source: Table) -> tuple[str, ...]:
    return tuple(str(source.get(key)).lower() for key in _SOURCE_IDENTITY)


def _tables(value: object) -> list[Table] | None:
    if isinstance(value, list) and all(isinstance(item, Table) for item in value):
        return value
    return None


def _seconds(value: object) -> float | None:
    try:
        return parse_duration(value)
    except ValueError:
        return None
