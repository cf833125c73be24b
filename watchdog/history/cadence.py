"""How often a feed really updates, and what age its consumers should therefore allow."""

from collections.abc import Sequence
from itertools import pairwise
from math import ceil
from statistics import median
from typing import Any

from ..config.feed import CONSUMER_FACTOR
from ..core import words
from ..core.observations import Update
from ..errors import InputError


def cadence(
    updates: Sequence[Update], heartbeat: float | None, stale_after: float | None
) -> dict[str, Any]:
    intervals = sorted(new.time - old.time for old, new in pairwise(updates))
    if not intervals:
        raise InputError(f"found {len(updates)} update(s), and an interval needs two")
    longest = intervals[-1]
    return {
        "count": len(updates),
        "first": words.timestamp(updates[0].time),
        "last": words.timestamp(updates[-1].time),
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


def as_csv(updates: Sequence[Update]) -> str:
    """The point in every price tells `replay` that it is already scaled."""
    prices = (words.exact(update.price) for update in updates)
    rows = (
        f"{words.timestamp(update.time)},{price}{'' if '.' in price else '.0'}\n"
        for update, price in zip(updates, prices, strict=True)
    )
    return "updated_at,price\n" + "".join(rows)


def _tidy(seconds: float) -> float:
    return int(seconds) if seconds == int(seconds) else round(seconds, 1)
