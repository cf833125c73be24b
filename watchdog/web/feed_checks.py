"""The table of checks on a feed's page."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from ..core import words
from ..core.alerts import Kind, public
from ..core.feed import FeedMonitor
from .records import FeedRow

_ORDER = {"critical": 0, "warning": 1, "pending": 2, "unknown": 3, "healthy": 4, "resting": 5}


def check_rows(
    feed: FeedMonitor, row: FeedRow, lines: list[dict[str, Any]]
) -> list[dict[str, Any]]:
    """`lines` are as of the last poll. A check that has stopped since shows that instead."""
    never = feed.never_checked()
    judged = {line["kind"]: line for line in lines if line["kind"] != Kind.JUMP}
    checks = []
    for kind in dict.fromkeys([*map(str, feed.kinds), *row.checks_off]):
        line = judged.get(
            kind, {"verdict": "healthy", "summary": "", "details": _facts(feed, kind)}
        )
        verdict, summary, details = line["verdict"], line["summary"], line["details"]
        if alert := next((alert for alert in row.alerts if alert.kind == kind), None):
            if kind in row.checks_off:
                summary, details = f"Still open, and not checked now: {row.checks_off[kind]}", {}
            elif kind not in judged:
                summary, details = alert.summary, public(alert.details)
            elif verdict != alert.severity:
                summary = summary or "Healthy again. The alert resolves once that has lasted."
            verdict = alert.severity.value
        elif kind in row.checks_off:
            verdict = "off" if row.checks_off[kind] == never.get(kind) else "unknown"
            summary, details = row.checks_off[kind], {}
        elif verdict == "unknown":
            verdict = "resting"
        numbers = list(_numbers(details))
        checks.append({"kind": kind, "verdict": verdict, "summary": summary, "numbers": numbers})
    return sorted(checks, key=lambda check: _ORDER.get(check["verdict"], len(_ORDER)))


def _facts(feed: FeedMonitor, kind: str) -> dict[str, Any]:
    """For the checks that judge changes, and so have no standing verdict."""
    if kind == Kind.RECONFIGURED:
        return dict(feed.memory.identity)
    if kind != Kind.JUMP:
        return {}
    jump, last = feed.rule.jump, [served.price for served in feed.memory.updates[-2:]]
    move = abs(last[1] - last[0]) / last[0] if len(last) == 2 else None
    return public(
        {"last_move_ratio": move, "base_limit_ratio": jump.base, "window_seconds": jump.window}
    )


def _numbers(details: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """A key's suffix tells its unit."""
    for key, value in details.items():
        name, _, unit = key.rpartition("_")
        if unit == "ratio":
            value = words.percent(Decimal(value))
        elif unit == "seconds":
            value = words.duration(value)
        elif unit != "at":
            name = key
        yield name.replace("_", " "), str(value)
