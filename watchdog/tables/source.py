"""The history file being read: the user's overrides, and how to tell them about it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from heapq import nsmallest
from pathlib import Path

from ..errors import InputError


@dataclass(frozen=True)
class Layout:
    """The user's overrides. Each field but `flag_prefix` is the flag of the same name."""

    # A header name in any case, or a number from 1.
    time_column: str | None = None
    price_column: str | None = None
    # An IANA name, for times that carry no zone.
    timezone: str | None = None
    # Prices are integers scaled by 10**N; 0 takes them as they are.
    decimals: int | None = None
    # "dmy" or "mdy".
    date_order: str | None = None
    # "." or ",".
    decimal_mark: str | None = None
    # COL=VALUE conditions, all of which a row must meet. COL=* keeps every value as one feed.
    where: tuple[str, ...] = ()
    # What the prices should be near, which exposes raw integers.
    peg: Decimal | None = None
    # How messages spell the flags: `--reference-` for a reference's file.
    flag_prefix: str = "--"


@dataclass(frozen=True)
class Source:
    path: Path
    layout: Layout
    notices: list[str] = field(default_factory=list)

    def flag(self, name: str) -> str:
        return self.layout.flag_prefix + name

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}:{line}: {problem}" if line else f"{self.path}: {problem}")

    def note_rows(self, template: str, lines: Sequence[int]) -> None:
        """One notice for all of `lines`, if there are any. `{rows}` stands for their count."""
        if lines:
            plural = "s" if len(lines) > 1 else ""
            summary = template.format(rows=f"{len(lines)} row{plural}")
            first = listed(dict.fromkeys(nsmallest(5, lines)))
            more = f" and {len(lines) - 5} more" if len(lines) > 5 else ""
            self.notices.append(f"{summary} (line{plural} {first}{more})")


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 50 else cell[:50] + "...")


def listed(items: Iterable[object], most: int = 15) -> str:
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
