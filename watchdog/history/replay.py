"""Drives the core over recorded prices, with no knowledge of the future."""

from array import array
from collections.abc import Iterator, Sequence
from heapq import merge
from itertools import chain, pairwise
from math import inf
from operator import itemgetter
from statistics import median

from ..core.alerts import Transition
from ..core.feed import FeedMonitor
from ..core.observations import Head, Moment, Reading, ReadTime, Reference, Update
from ..core.rules import FeedRule
from ..core.trail import Trail, extended
from ..delivery.incidents import Pager
from ..tables.series import Series

# Minutes without trades are absent from candle files, so a close stands for a while.
_MIN_HOLE = 1800
_DAY = 86400
_JUST_AFTER = 0.001
_Step = tuple[float, Update | Reference | None]


def replay(
    rule: FeedRule, updates: Sequence[Update], quotes: Series | None = None
) -> Iterator[Transition]:
    references: dict[str, Reference] = {}
    feed = FeedMonitor(rule, references)
    pager = Pager()
    trail: Trail = ()

    def check(time: float, reading: Reading | None) -> list[Transition]:
        transitions = feed.update(_read_at(time), reading)
        return pager.mark(transitions, {alert.key: alert for alert in feed.alerts.values()}, time)

    steps: Iterator[_Step] = ((update.time, update) for update in updates)
    now, reading, end = -inf, None, updates[-1].time
    for time, step in merge(_quotes(quotes) if quotes else (), steps, key=itemgetter(0)):
        if time > end:
            return
        while now <= feed.due < time:
            now = min(time, feed.due + _JUST_AFTER)
            yield from check(now, reading)
        now = time
        if isinstance(step, Update):
            reading = Reading(step.price, step.time)
        elif step and rule.reference:
            trail = extended(trail, step.bounds, now)
            references[rule.reference] = step._replace(trail=trail)
        else:
            trail = extended(trail, None, now)
            references.clear()
        yield from check(now, reading)


def _read_at(time: float) -> ReadTime:
    return ReadTime(Moment(time, time), Head(0, time), time)


def _quotes(series: Series) -> Iterator[_Step]:
    """Each quote from when it was known, and None where the file falls silent."""
    times = (update.time for update in series.updates if update.price > 0)
    gaps = array("d", (new - old for old, new in pairwise(times)))
    updates = (update for update in series.updates if update.price > 0)
    lifetime = max(_MIN_HOLE, 2 * median(gaps or [0]))
    for update, gap in zip(updates, chain(gaps, [None]), strict=False):
        known_at = update.time + series.candle_seconds
        # A candle's last trade may be as early as its open.
        yield (
            known_at,
            Reference(update.price, known_at, as_of=update.time, is_fixing=lifetime > _DAY),
        )
        if gap is None or gap > lifetime:
            yield known_at + (_JUST_AFTER if gap is None else lifetime), None
