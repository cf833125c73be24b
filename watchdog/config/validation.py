"""Checks sections of a document, collecting every problem with its file and line."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from difflib import get_close_matches
from heapq import nlargest
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ..errors import InputError
from ..redact import printable, redact
from .document import Problem, Spot, Table, Unresolved
from .section import Section
from .values import parse_name

S = TypeVar("S", bound=Section)
T = TypeVar("T")
_MAX_SHOWN = 50
_MAX_COMPARED = 50
_MAX_LISTED = 24


def suggestion(name: str, choices: Iterable[str]) -> str:
    choices = sorted(choices)
    if close := closest(name, choices):
        return f"; did you mean `{close[0]}`?"
    return f"; choose from {', '.join(choices)}" if 0 < len(choices) <= _MAX_LISTED else ""


def closest(name: str, choices: Iterable[str], count: int = 1, cutoff: float = 0.6) -> list[str]:
    """The choices most like `name`, in any case."""
    name, by_lower = name.lower(), {choice.lower(): choice for choice in choices}
    pairs = {name[at : at + 2] for at in range(len(name) - 1)}

    def likeness(choice: str) -> float:
        return sum(map(choice.__contains__, pairs)) / (len(name) + len(choice) + 1)

    # difflib is too slow for thousands, so it gets those that share most pairs of letters.
    likeliest = nlargest(_MAX_COMPARED, by_lower, key=likeness)
    return [by_lower[match] for match in get_close_matches(name, likeliest, count, cutoff)]


def message_of(fault: ErrorDetails) -> str:
    if fault["type"] in ("dict_type", "model_type"):
        return "needs `key: value` pairs"
    if fault["input"] is None:
        return "needs a value"
    return fault["msg"].removeprefix("Value error, ").replace("Input should", "should")


class Validator:
    def __init__(self) -> None:
        self.problems: list[Problem] = []
        # A suggestion searches every known name, so it is made only for problems that are shown.
        self._unknown_names: dict[Problem, tuple[str, Collection[str]]] = {}

    def report(self, spot: Spot, message: str) -> None:
        self.problems.append(Problem(spot, message))

    def report_unknown(self, spot: Spot, message: str, name: str, known: Collection[str]) -> None:
        """The message gets a suggestion from `known`."""
        self.report(spot, message)
        self._unknown_names[self.problems[-1]] = name, known

    def raise_problems(self) -> None:
        problems = sorted(set(self.problems))
        lines = [self._line(problem) for problem in problems[:_MAX_SHOWN]]
        if len(problems) > _MAX_SHOWN:
            lines.append(f"and {len(problems) - _MAX_SHOWN} more problems")
        if lines:
            raise InputError("\n".join(printable(redact(line)) for line in lines))

    def _line(self, problem: Problem) -> str:
        unknown = self._unknown_names.get(problem)
        return f"{problem.spot}: {problem.message}{suggestion(*unknown) if unknown else ''}"

    def table(self, parent: Table, key: str) -> Table:
        """A mapping that may be absent or empty."""
        value = parent.get(key)
        if isinstance(value, Table):
            return value
        if value is not None:
            self.report(parent.spots[key], f"`{key}` needs `key: value` pairs")
        return Table()

    def entries(self, parent: Table, key: str) -> Iterator[tuple[str, Table, Spot]]:
        """The named mappings under `key`."""
        table = self.table(parent, key)
        for name, spot in table.spots.items():
            try:
                parse_name(name)
            except ValueError as error:
                self.report(spot, str(error))
                continue
            if table[name] is None or isinstance(table[name], Table):
                yield name, self.table(table, name), spot
            else:
                self.report(spot, f"`{name}` needs `key: value` pairs")

    def refers(self, name: str, known: Collection[str], what: str, spot: Spot) -> bool:
        if name not in known and not isinstance(name, Unresolved):
            self.report_unknown(spot, f"there is no {what} `{name}`", name, known)
        return name in known

    def type_of(self, table: Table, registry: Mapping[str, T], what: str, spot: Spot) -> T | None:
        name = table.get("type")
        if not isinstance(name, str):
            self.report(spot, f"this {what} needs a `type`: {', '.join(registry)}")
        elif self.refers(name, registry, f"{what} type", table.spots["type"]):
            return registry[name]
        return None

    def section(
        self, model: type[S], table: Table, spot: Spot, name: str, nested: Collection[str] = ()
    ) -> S | None:
        """Validates a table, less the `nested` keys that the caller reads itself."""
        try:
            return model.model_validate({k: v for k, v in table.items() if k not in nested})
        except ValidationError as error:
            for fault in error.errors():
                if not isinstance(fault["input"], Unresolved):
                    self._report_fault(fault, [*model.model_fields, *nested], table, spot, name)
            return None

    def _report_fault(
        self, fault: ErrorDetails, keys: list[str], table: Table, spot: Spot, name: str
    ) -> None:
        value: Any = table
        path = []
        for step in fault["loc"]:
            if isinstance(value, Table) and isinstance(step, str) and step in value:
                spot, value = value.spots[step], value[step]
                path.append(step)
        if fault["type"] == "missing":
            self.report(spot, f"{name} needs `{fault['loc'][-1]}`")
        elif fault["type"] == "extra_forbidden":
            self.report_unknown(spot, f"unknown key `{path[-1]}`", path[-1], keys)
        else:
            self.report(spot, f"{'.'.join(path) or name}: {message_of(fault)}")
