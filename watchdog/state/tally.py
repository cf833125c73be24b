"""Notes of what changed, and what they add up to over a period. Times are the wall clock's."""

import json
import zlib
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum
from itertools import groupby
from operator import itemgetter
from typing import Any, Self

from ..core.journal import Condition

HOUR = 3600
# A stored hour keeps the lowest, highest and last price of each such stretch.
_PRICE_GRAIN = 300
# A stored hour counts shorter gaps in watching, but does not keep when they were.
_SHORTEST_GAP_KEPT = 60

Span = tuple[float, float]
# The price is None from when there was none.
Point = tuple[float, float | None]
# A time, a topic and its value.
Note = tuple[float, str, Any]


class Topic(StrEnum):
    # These hold until the next note on the same topic.
    CONDITION = "condition"
    IN_BAND = "in_band"
    SILENCED = "silenced"
    PRICE = "price"
    REFERENCE = "reference"
    # These happen at a moment.
    REACTION = "reaction"
    GAS = "gas"


@dataclass
class Tally:
    # Watched seconds by condition. `in_band`, `off_band` and `silenced` overlap those.
    seconds: dict[str, float] = field(default_factory=dict)
    updates: int = 0
    # How many reactions took so many seconds.
    reactions: Counter[float] = field(default_factory=Counter)
    gas: Decimal | None = None
    watched: list[Span] = field(default_factory=list)
    prices: list[Point] = field(default_factory=list)
    reference: list[Point] = field(default_factory=list)

    def count(self, name: str, seconds: float) -> None:
        self.seconds[name] = self.seconds.get(name, 0) + seconds

    def add(self, later: Self) -> None:
        self._add_totals(later.seconds, later.updates, later.reactions.items(), later.gas)
        self.watched += later.watched
        self.prices += later.prices
        self.reference += later.reference

    def pack(self, start: float) -> tuple[str, bytes]:
        """The totals and the lines of the hour from `start`, as stored. Their size is bounded."""
        reactions: Counter[float] = Counter()
        longest = max(self.reactions, default=0)
        for seconds, count in self.reactions.items():
            reactions[seconds if seconds == longest else float(f"{seconds:.2g}")] += count
        watched = merged(self.watched, _SHORTEST_GAP_KEPT)
        totals = {
            "seconds": {name: round(seconds, 3) for name, seconds in self.seconds.items()},
            "updates": self.updates,
            "reactions": list(reactions.items()),
            "gas": None if self.gas is None else str(self.gas),
        }
        lines = {
            "watched": [[round(time - start) for time in span] for span in watched],
            "prices": [(int(time - start), price) for time, price in _thinned(self.prices)],
            "reference": [(int(time - start), price) for time, price in _thinned(self.reference)],
        }
        return _compact(totals), zlib.compress(_compact(lines).encode())

    def add_packed(self, start: float, totals: str, lines: bytes | None) -> None:
        form = json.loads(totals)
        self._add_totals(
            form["seconds"],
            form["updates"],
            form["reactions"],
            form["gas"] and Decimal(form["gas"]),
        )
        if lines:
            form = json.loads(zlib.decompress(lines))
            self.watched += [(start + since, start + until) for since, until in form["watched"]]
            self.prices += [(start + time, price) for time, price in form["prices"]]
            self.reference += [(start + time, price) for time, price in form["reference"]]

    def _add_totals(
        self,
        seconds: dict[str, float],
        updates: int,
        reactions: Iterable[tuple[float, int]],
        gas: Decimal | None,
    ) -> None:
        for name, length in seconds.items():
            self.count(name, length)
        self.updates += updates
        for length, count in reactions:
            self.reactions[length] += count
        if gas is not None:
            self.gas = (self.gas or 0) + gas


def tally(notes: Iterable[Note], watches: Sequence[Span], start: float, end: float) -> Tally:
    """`notes` are oldest first. Only time inside `watches`, which do not overlap, is counted."""
    found, since = Tally(), start
    holding: dict[str, Any] = {}
    lines: dict[str, list[Point]] = {Topic.PRICE: found.prices, Topic.REFERENCE: found.reference}
    for time, topic, value in notes:
        if time >= end:
            break
        is_within = time >= start
        if topic in lines:
            if not is_within:
                lines[topic].clear()
            lines[topic].append((max(time, start), value))
            found.updates += is_within and topic == Topic.PRICE
        elif topic == Topic.GAS:
            found.gas = (found.gas or 0) + Decimal(value if is_within else 0)
        elif topic == Topic.REACTION:
            found.reactions.update([value] * is_within)
        else:
            if time > since:
                _count(found, holding, _within(watches, since, time))
                since = time
            holding[topic] = value
    _count(found, holding, _within(watches, since, end))
    return found


def merged(spans: Iterable[Span], gap: float = 0) -> list[Span]:
    """Joins those that overlap or are at most `gap` apart."""
    joined: list[Span] = []
    for since, until in sorted(spans):
        if joined and since <= joined[-1][1] + gap:
            joined[-1] = joined[-1][0], max(until, joined[-1][1])
        else:
            joined.append((since, until))
    return joined


def _count(found: Tally, holding: dict[str, Any], spans: list[Span]) -> None:
    condition = holding.get(Topic.CONDITION, Condition.UNWATCHED)
    if condition == Condition.UNWATCHED or not spans:
        return
    seconds = sum(until - since for since, until in spans)
    found.watched += spans
    found.count(condition, seconds)
    if (in_band := holding.get(Topic.IN_BAND)) is not None:
        found.count("in_band" if in_band else "off_band", seconds)
    if holding.get(Topic.SILENCED):
        found.count("silenced", seconds)


def _within(spans: Sequence[Span], start: float, end: float) -> list[Span]:
    first = bisect_right(spans, start, key=itemgetter(1))
    last = bisect_right(spans, end, key=itemgetter(0))
    clipped = ((max(since, start), min(until, end)) for since, until in spans[first:last])
    return [(since, until) for since, until in clipped if since < until]


def _thinned(points: Iterable[Point]) -> list[Point]:
    kept: list[Point] = []
    for _, group in groupby(points, key=lambda point: point[0] // _PRICE_GRAIN):
        stretch = list(group)
        priced = [(price, at) for at, (_, price) in enumerate(stretch) if price is not None]
        chosen = {len(stretch) - 1, *((min(priced)[1], max(priced)[1]) if priced else ())}
        if not kept:
            chosen.add(0)
        kept += (stretch[at] for at in sorted(chosen))
    return kept


def _compact(form: object) -> str:
    return json.dumps(form, separators=(",", ":"))
