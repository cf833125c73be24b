"""Prometheus's text format.

prometheus-client validates and escapes every label of every sample, which for 10,000 feeds holds
the interpreter for over a second a scrape. Here each set of labels is escaped once.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, NamedTuple

from prometheus_client import ProcessCollector, generate_latest
from prometheus_client.utils import floatToGoString

PREFIX = "oracle_watchdog_"
# A row is label values followed by the sample, which is left out when None.
Rows = Iterable[tuple[Any, ...]]
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})
_PROCESS = ProcessCollector(registry=None)


class Spec(NamedTuple):
    name: str
    labels: tuple[str, ...]
    help: str
    rows: Callable[[Any], Rows]


def exposition(tables: Iterable[tuple[Spec, Rows]]) -> bytes:
    labelled, parts = cache(_labels), []
    for spec, rows in tables:
        name, kind = PREFIX + spec.name, "counter" if spec.name.endswith("_total") else "gauge"
        lines = [f"# HELP {name} {spec.help}\n# TYPE {name} {kind}\n"]
        lines += (
            f"{name}{labelled(spec.labels, row[:-1])} {floatToGoString(row[-1])}\n"  # type: ignore[no-untyped-call]
            for row in rows
            if row[-1] is not None
        )
        parts.append("".join(lines).encode())
    return b"".join([*parts, generate_latest(_PROCESS)])


def _labels(names: tuple[str, ...], values: tuple[object, ...]) -> str:
    pairs = zip(names, (str(value).translate(_ESCAPES) for value in values), strict=True)
    return "{" + ",".join(f'{name}="{value}"' for name, value in pairs) + "}" if names else ""
