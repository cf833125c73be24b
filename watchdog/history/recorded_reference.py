"""A reference from price files. One is taken as it is; several go through the real aggregation."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from heapq import merge
from itertools import chain, groupby, pairwise, repeat
from math import inf
from operator import itemgetter
from statistics import median

from ..core.observations import Quote, Reference
from ..core.reference import ReferenceMonitor
from ..core.rules import FeedRule, ReferenceRule, SourceRule
from ..core.trail import Bounds, Trail, extended
from ..references.settings import USUAL_FLASH, usual_outlier
from ..tables.series import Series

# Minutes without trades are absent from candle files, so a close stands for a while.
_MIN_HOLE = 1800
_DAY = 86400
JUST_AFTER = 0.001
# From that time on. None is no reference.
Step = tuple[float, Reference | None]


def as_it_is(series: Series) -> Iterator[Step]:
    trail: Trail = ()
    for time, quote in _quotes(series):
        as_of = quote.time if quote and not quote.standing else inf
        bounds = quote and Bounds(quote.price, quote.price)
        trail = extended(trail, bounds, time)
        value = quote and Reference(
            quote.price, time, as_of, trail=trail, is_fixing=quote.is_fixing, bounds=bounds
        )
        yield time, value


def aggregated(files: Sequence[Series], rule: ReferenceRule) -> Iterator[Step]:
    monitor = ReferenceMonitor(rule)
    numbered = (zip(_quotes(series), repeat(at)) for at, series in enumerate(files))
    quotes = ((time, at, quote) for (time, quote), at in merge(*numbered, key=lambda q: q[0][0]))
    confirm_at = inf
    for time, together in groupby(quotes, key=itemgetter(0)):
        if confirm_at < time:
            # The agent would have asked again by now, and been given the same prices.
            for at, source in enumerate(monitor.sources):
                monitor.receive(at, source.quote or "no price", confirm_at)
            yield confirm_at, monitor.refresh({}, confirm_at)
            confirm_at = inf
        for _, at, quote in together:
            monitor.replace(at, quote or "no price", time)
        yield time, monitor.refresh({}, time)
        is_held = monitor.awaits_confirmation
        confirm_at = min(confirm_at, time + rule.flash + JUST_AFTER) if is_held else inf


def rule_for(
    names: Sequence[str], feed: FeedRule, configured: ReferenceRule | None
) -> ReferenceRule:
    """The feed's reference from the rules, or else the defaults, with the files as sources."""
    sources = tuple(SourceRule(name, weight=Decimal(1), max_age=inf) for name in names)
    most = len(names) // 2 + 1
    if configured:
        is_complete = len(names) == len(configured.sources)
        return replace(
            configured, sources=sources, min_sources=configured.min_sources if is_complete else most
        )
    outlier = usual_outlier(feed.peg == 1)
    return ReferenceRule(
        name="reference",
        sources=sources,
        min_sources=most,
        method="weighted_median",
        outlier=outlier,
        max_spread=2 * outlier,
        flash=USUAL_FLASH,
        down_after=inf,
        min_price=None,
        max_price=None,
        overrides={},
    )


def _quotes(series: Series) -> Iterator[tuple[float, Quote | None]]:
    """Each quote from when it was known, and None where the file falls silent."""
    times = (update.time for update in series.updates if update.price > 0)
    gaps = array("d", (new - old for old, new in pairwise(times)))
    updates = (update for update in series.updates if update.price > 0)
    lifetime = max(_MIN_HOLE, 2 * median(gaps or [0]))
    is_fixing = lifetime > _DAY
    for update, gap in zip(updates, chain(gaps, [None]), strict=False):
        known_at = update.time + series.candle_seconds
        # A candle's last trade may be as early as its open.
        yield known_at, Quote(update.price, update.time, standing=is_fixing, is_fixing=is_fixing)
        if gap is None or gap > lifetime:
            yield known_at + (JUST_AFTER if gap is None else lifetime), None
