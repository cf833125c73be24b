"""A replay as one self-contained page: the prices, their bands and the incidents."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain, groupby
from operator import attrgetter

from ..core import words
from ..core.alerts import Alert, Kind, Severity, Transition
from ..core.observations import Update
from ..core.rules import FeedRule
from ..templates import render

WIDTH, HEIGHT = 1000, 340
_Point = tuple[float, float]


@dataclass
class Incident:
    # As it first fired.
    alert: Alert
    worst: Severity
    ended: float | None = None


def incidents(transitions: Iterable[Transition]) -> list[Incident]:
    found: list[Incident] = []
    still_open: dict[Kind, Incident] = {}
    for transition in transitions:
        alert = transition.alert
        if transition.status == "resolved":
            still_open.pop(alert.kind).ended = transition.time
        elif alert.kind not in still_open:
            found.append(still_open.setdefault(alert.kind, Incident(alert, alert.severity)))
        elif alert.severity is Severity.CRITICAL:
            still_open[alert.kind].worst = alert.severity
    return found


class Chart:
    def __init__(self, start: float, end: float, prices: Sequence[float]) -> None:
        self.start, self.end = start, max(end, start + 1)
        margin = (max(prices) - min(prices)) * 0.06 or abs(prices[0]) * 0.01 or 1
        self.low, self.high = min(prices) - margin, max(prices) + margin

    def x(self, time: float) -> float:
        return round(WIDTH * min(1, max(0, (time - self.start) / (self.end - self.start))), 1)

    def y(self, price: float | Decimal) -> float:
        return round(HEIGHT * (self.high - float(price)) / (self.high - self.low), 1)

    def steps(self, updates: Sequence[Update], scale: Decimal = Decimal(1)) -> list[_Point]:
        """A price holds until the next. Each pixel keeps its extremes, so no spike is lost."""
        points: list[_Point] = []
        for x, column in groupby(updates, key=lambda update: round(self.x(update.time))):
            ys = [self.y(update.price * scale) for update in column]
            held = [points[-1][1]] if points else []
            points += [(x, y) for y in dict.fromkeys([*held, ys[0], min(ys), max(ys)])]
            points.append((x, ys[-1]))
        return points

    def price_ticks(self) -> list[tuple[float, str]]:
        rough = Decimal((self.high - self.low) / 7)
        unit = Decimal(10) ** rough.adjusted()
        step = next(unit * size for size in (1, 2, 5, 10) if unit * size >= rough)
        ticks = (step * (int(Decimal(self.low) / step) + n) for n in range(9))
        return [(self.y(t), words.price(t)) for t in ticks if self.low <= t <= self.high]

    def time_ticks(self) -> list[tuple[float, str]]:
        times = (self.start + (self.end - self.start) * n / 4 for n in range(5))
        return [(self.x(time), words.timestamp(time)[:16].replace("T", " ")) for time in times]


def report(
    rule: FeedRule,
    updates: Sequence[Update],
    quotes: Sequence[Update],
    transitions: Sequence[Transition],
) -> str:
    start, end = updates[0].time, updates[-1].time
    time = attrgetter("time")
    quotes = quotes[bisect_left(quotes, start, key=time) : bisect_right(quotes, end, key=time)]
    peg = rule.peg if isinstance(rule.peg, Decimal) else None
    limits = {"warning": rule.depeg_warning, "critical": rule.depeg_critical} if peg else {}
    bands = {name: (peg * (1 - by), peg * (1 + by)) for name, by in limits.items() if peg}
    prices = chain((update.price for update in chain(updates, quotes)), bands.get("critical", ()))
    chart = Chart(start, end, array("d", map(float, prices)))
    allowed = []
    if rule.deviation:
        above, below = (chart.steps(updates, 1 + sign * rule.deviation) for sign in (1, -1))
        allowed = above + below[::-1]
    found = incidents(transitions)
    return render(
        "report.html",
        rule=rule,
        chart=chart,
        width=WIDTH,
        height=HEIGHT,
        count=len(updates),
        price=chart.steps(updates),
        reference=chart.steps(quotes),
        allowed=allowed,
        bands=bands,
        incidents=found,
        kinds=sorted({incident.alert.kind for incident in found}),
    )
