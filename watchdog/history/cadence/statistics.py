"""How often a feed really updates, and what age its consumers should therefore allow."""

from collections.abc import Sequence
from math import ceil
from statistics import median
from typing import Any

from ...config.feed import CONSUMER_FACTOR
from ...core import words
from ...core.market import Market
from ...core.observations import Update
from ...errors import InputError
from .intervals import open_intervals, open_parts_of_closures


def measure(
    updates: Sequence[Update],
    heartbeat: float | None,
    stale_after: float | None,
    market: Market | None,
) -> dict[str, Any]:
    if len(updates) < 2:
        raise InputError(f"found {len(updates)} update(s), and an interval needs two")
    intervals = sorted(interval.seconds for interval in open_intervals(updates, market))
    if market:
        # An outage that runs into a weekend is still an outage.
        usual = heartbeat if heartbeat and intervals else max(intervals, default=-1)
        intervals += [part for part in open_parts_of_closures(updates, market) if part > usual]
        intervals.sort()
    longest = intervals[-1]
    return {
        "count": len(updates),
        "first": words.timestamp(updates[0].time),
        "last": words.timestamp(updates[-1].time),
        "closures": len(updates) - 1 - len(intervals) if market else None,
        "shortest_seconds": _tidy(intervals[0]),
        "median_seconds": _tidy(median(intervals)),
        "mean_seconds": _tidy(sum(intervals) / len(intervals)),
        "p99_seconds": _tidy(intervals[ceil(0.99 * len(intervals)) - 1]),
        "longest_seconds": _tidy(longest),
        "heartbeat_seconds": heartbeat and _tidy(heartbeat),
        "heartbeat_breaches": heartbeat and sum(gap > heartbeat for gap in intervals),
        "stale_gaps": stale_after and sum(gap > stale_after for gap in intervals),
        "max_price_age_seconds": ceil(CONSUMER_FACTOR * max(longest, heartbeat or 0)),
    }


def _tidy(seconds: float) -> float:
    return int(seconds) if seconds == int(seconds) else round(seconds, 1)
