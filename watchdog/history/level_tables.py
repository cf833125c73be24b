"""A service-level report as a text table, as CSV and as one page."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

from ..core import words
from ..state.tally import Tally
from ..templates import amount, render, share
from .service_levels import Row, feed_levels

_TEXT = ("subject", "chain", "oracle", "feed")
_NOT_TEXT = re.compile(
    r"true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/ \d]+", re.IGNORECASE
)
_TIMES = ("stale", "invalid", "unwatched", "closed", "silenced")
_HEADINGS = (
    "feed",
    "fresh",
    *_TIMES,
    "accuracy",
    "reaction",
    "incidents",
    "updates",
    "gas",
    "since",
)


def as_table(feeds: Sequence[Row]) -> list[Sequence[object]]:
    rows: list[Sequence[object]] = [[heading.upper() for heading in _HEADINGS]]
    for row in feeds:
        reactions = (row[f"reaction_{name}_seconds"] for name in ("median", "p95", "longest"))
        rows.append(
            (
                row["subject"],
                row["fresh_ratio"] and share(row["fresh_ratio"]),
                *(words.duration(row[f"{name}_seconds"]) for name in _TIMES),
                row["accuracy_ratio"] and share(row["accuracy_ratio"]),
                " / ".join(map(words.duration, reactions)) if row["reactions"] else None,
                row["incidents"],
                row["updates"],
                row["gas_spent"] and amount(row["gas_spent"]),
                row["from"],
            )
        )
    return rows


def as_csv(feeds: Sequence[Row]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, [*_TEXT, *feed_levels(Tally(), 0, 0, [])])
    writer.writeheader()
    for row in feeds:
        alerts = "; ".join(f"{kind} {found['count']}" for kind, found in row["alerts"].items())
        names = {column: _as_text(row[column] or "") for column in _TEXT}
        writer.writerow(row | names | {"alerts": alerts})
    return text.getvalue()


def as_html(report: dict[str, Any]) -> str:
    return render("service_levels.html", report=report)


def _as_text(name: str) -> str:
    """A spreadsheet reads what starts with `=` as a formula, and `1/2` or `MAR1` as a date.

    Where the list separator is a semicolon, it also starts a new cell at one.
    """
    is_plain = not name or (name[0].isalpha() and not _NOT_TEXT.fullmatch(name))
    return re.sub(r"([;\t])", r"\1'", name if is_plain else f"'{name}")
