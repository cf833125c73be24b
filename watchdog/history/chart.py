"""Lays out one feed's chart for `templates/chart.html`. The replay report and `/feed` share it."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from itertools import chain, groupby
from math import ceil, isfinite
from operator import itemgetter
from typing import NamedTuple

from ..core import words
from ..core.rules import FeedRule
from .notes import allowed_gap
from .past_incidents import Incident

# Times with prices, oldest first. A price holds until the next, and None is no price.
Line = Sequence[tuple[float, Decimal | float | None]]
Points = list[tuple[float, float]]
_DAY = 86400
_TIME_STEPS = (10, 30, 60, 120, 300, 600, 1800, *(3600 * hours for hours in (1, 2, 4, 6, 12)))
_MAX_TIME_TICKS = 7


class Mark(NamedTuple):
    x: float
    width: float
    tone: str = ""
    title: str = ""


class Chart:
    SIZE = 1000

    def __init__(
        self,
        rule: FeedRule,
        start: float,
        end: float,
        prices: Line,
        reference: Line,
        incidents: Iterable[Incident],
        unwatched: Iterable[tuple[float, float]] = (),
    ) -> None:
        self.rule, self.start, self.end = rule, start, max(end, start + 1)
        self.allowed = allowed_gap(rule)
        price, market = list(self._paths(prices)), list(self._paths(reference))
        scales = [1 + sign * float(self.allowed) for sign in (1, -1)] if market else []
        band = [
            [(x, y * scales[0]) for x, y in path] + [(x, y * scales[1]) for x, y in path[::-1]]
            for path in (price if scales else ())
        ]
        limits = _peg_limits(rule)
        shown = [y for path in chain(price, market, band) for _, y in path]
        self._low, self._high = _range([*shown, *limits.get("warning", (0, ()))[1]])
        self.price, self.reference, self.band = map(self._scaled, (price, market, band))
        self.peg_limits = {
            name: (limit, ys)
            for name, (limit, edges) in limits.items()
            if (ys := [self._y(edge) for edge in edges if self._low <= edge <= self._high])
        }
        self.price_ticks, self.time_ticks = self._price_ticks(), self._time_ticks()
        self.unwatched = [self._mark(*span) for span in unwatched]
        self.incidents: list[Mark] = []
        self.lanes: dict[str, list[Mark]] = {}
        self.worst: Mark | None = None
        for incident in incidents:
            if incident.is_open_after(start) and incident.started <= self.end:
                self._add(incident)

    def point_out(self, time: float, tone: str) -> None:
        self.worst = self._mark(time, time, tone)

    def _add(self, incident: Incident) -> None:
        tone = incident.worst.worst.severity
        self.incidents.append(self._mark(incident.started, incident.ended, tone))
        for one in incident.episodes:
            for since, until, severity in one.stretches():
                if until is None or until >= self.start:
                    title = f"{one.kind} {severity} from {words.timestamp(since)}"
                    mark = self._mark(since, until, severity, title)
                    self.lanes.setdefault(one.kind, []).append(mark)

    def _mark(self, since: float, until: float | None, tone: str = "", title: str = "") -> Mark:
        x = self._x(since)
        return Mark(x, round(max(0, self._x(until or self.end) - x), 1), tone, title)

    def _x(self, time: float) -> float:
        return round(self.SIZE * min(1, max(0, (time - self.start) / (self.end - self.start))), 1)

    def _y(self, price: float) -> float:
        return round(self.SIZE * (self._high - price) / (self._high - self._low), 1)

    def _scaled(self, paths: list[Points]) -> list[Points]:
        return [[(x, self._y(price)) for x, price in path] for path in paths]

    def _paths(self, line: Line) -> Iterator[Points]:
        """Steps, one path for each stretch with a price. Each column keeps its extremes."""
        first = max(0, bisect_left(line, self.start, key=itemgetter(0)) - 1)
        last = bisect_right(line, self.end, key=itemgetter(0))
        path: Points = []
        for x, column in groupby(line[first:last], key=lambda point: round(self._x(point[0]))):
            values = [_drawable(price) for _, price in column]
            if known := [value for value in values if value is not None]:
                held = [path[-1][1]] if path else []
                path += [(x, y) for y in dict.fromkeys([*held, known[0], min(known), max(known)])]
                path += [(x, known[-1])] * (path[-1][1] != known[-1])
            if values[-1] is None and path:
                yield [*path, (x, path[-1][1])]
                path = []
        if path:
            yield [*path, (self.SIZE, path[-1][1])]

    def _price_ticks(self) -> list[tuple[float, str]]:
        rough = Decimal((self._high - self._low) / 6)
        unit = Decimal(10) ** rough.adjusted()
        step = next(unit * size for size in (1, 2, 5, 10) if unit * size >= rough)
        ticks = (step * (ceil(Decimal(self._low) / step) + n) for n in range(7))
        return [(self._y(float(t)), _label(t)) for t in ticks if t <= self._high]

    def _time_ticks(self) -> list[tuple[float, str]]:
        rough = (self.end - self.start) / _MAX_TIME_TICKS
        step = next((step for step in _TIME_STEPS if step >= rough), ceil(rough / _DAY) * _DAY)
        form = "%H:%M:%S" if step < 60 else "%H:%M" if step < _DAY else "%Y-%m-%d"
        ticks = []
        for time in range(ceil(self.start / step) * step, int(self.end) + 1, step):
            is_date = time % _DAY == 0 and step < 14 * _DAY
            label = datetime.fromtimestamp(time, UTC).strftime("%d %b" if is_date else form)
            # A label at the very edge would be cut off.
            if (x := self._x(time)) < 0.96 * self.SIZE:
                ticks.append((x, label))
        return ticks


def _drawable(price: Decimal | float | None) -> float | None:
    return float(price) if price is not None and isfinite(price) else None


def _peg_limits(rule: FeedRule) -> dict[str, tuple[Decimal, Sequence[float]]]:
    if not isinstance(peg := rule.peg, Decimal) or rule.token:
        return {}
    signs = {"both": (-1, 1), "below": (-1,), "above": (1,)}[rule.peg_side]
    return {
        name: (limit, [float(peg * (1 + sign * limit)) for sign in signs])
        for name, limit in (("warning", rule.depeg_warning), ("critical", rule.depeg_critical))
    }


def _range(prices: Sequence[float]) -> tuple[float, float]:
    """Moves under 0.1% look as small as they are."""
    low, high = min(prices, default=0), max(prices, default=1)
    margin = max((high - low) * 0.06, abs(high) * 0.0005) or 1
    return low - margin, high + margin


def _label(price: Decimal) -> str:
    text = words.price(price)
    return text if len(text) <= 9 else f"{price.normalize():e}"
