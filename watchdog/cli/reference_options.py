"""Shares the `--reference-*` options out among several `--reference` files."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import InputError

PREFIX = "reference_"
_WHERE = "reference_where"


def options_by_file(values: Mapping[str, Any], order: Sequence[str]) -> list[dict[str, Any]]:
    """`order` names each parameter as often as, and where, the command line has it.

    An option belongs to the file before it. Ahead of every file it applies to all, and so it
    does behind them all, unless options also stand between files or it is given once for each.
    """
    names = [name for name in values if name.startswith(PREFIX)]
    left = {name: list(values[name] or ()) for name in names}
    # Those ahead of the first file, then those after each.
    groups: list[dict[str, list[Any]]] = [defaultdict(list)]
    for name in order:
        if name == "reference":
            groups.append(defaultdict(list))
        elif name in left:
            groups[-1][name].append(left[name].pop(0))
    shared, *per_file = groups
    if len(per_file) > 1 and not any(groups[:-1]):
        shared, per_file[-1] = per_file[-1], {}
        for name in [
            name for name, given in shared.items() if _is_one_each(name, given, len(per_file))
        ]:
            for group, value in zip(per_file, shared.pop(name), strict=True):
                group[name] = [value]
    return [
        {name: _value(name, shared, group, len(per_file)) for name in names} for group in per_file
    ]


def _is_one_each(name: str, given: Sequence[Any], files: int) -> bool:
    is_one_column = name != _WHERE or len({pair.partition("=")[0] for pair in given}) == 1
    return len(given) == files and is_one_column


def _value(name: str, shared: Mapping[str, Any], per_file: Mapping[str, Any], files: int) -> Any:
    if name == _WHERE:
        return [*shared.get(name, ()), *per_file.get(name, ())]
    given = per_file.get(name) or shared.get(name) or [None]
    if len(given) > 1 and files > 1:
        raise InputError(
            f"--{name.replace('_', '-')} is given {len(given)} times for {files} files; "
            "put each one right after the --reference that it is for"
        )
    return given[-1]
