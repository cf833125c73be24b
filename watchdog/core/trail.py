"""Where a market is, and where it has lately been. Every time here is a `Moment.now`."""

from bisect import bisect_right
from decimal import Decimal
from math import inf
from operator import attrgetter
from typing import NamedTuple

# An honest oracle may trail a fast market by this long.
TRAILING = 120
# Long enough to judge a price whose log is read 15 minutes late. The older part is kept coarsely.
_KEPT, _KEPT_FINELY, _COARSE_GRAIN = TRAILING + 900, TRAILING + 60, 180
# Values closer together in time than this share one span, which bounds a trail's length.
_GRAIN = 5


class Bounds(NamedTuple):
    """Most of the market is at or above `low`, and most is at or below `high`."""

    low: Decimal
    high: Decimal

    def nearest(self, price: Decimal) -> Decimal:
        return self.low if price < self.low else self.high if price > self.high else price

    def times(self, factor: Decimal | None) -> "Bounds":
        return self if factor is None else Bounds(self.low * factor, self.high * factor)


def bounds_of(
    price: Decimal | None, majority: Bounds | None, spot: Decimal | None
) -> Bounds | None:
    """An average trails a fast market and a spot can be pushed, so either may be right."""
    bounds = majority if price is None else Bounds(price, price)
    return Bounds(min(bounds.low, spot), max(bounds.high, spot)) if bounds and spot else bounds


class Span(NamedTuple):
    since: float
    # Infinite while the bounds still hold.
    until: float
    bounds: Bounds


Trail = tuple[Span, ...]
_since, _until = attrgetter("since"), attrgetter("until")


def extended(trail: Trail, bounds: Bounds | None, now: float) -> Trail:
    """The trail once the market is at `bounds`, or cannot be seen."""
    if trail and trail[-1].until == inf:
        if trail[-1].bounds == bounds:
            return trail
        (since, _, held), older = trail[-1], trail[:-1]
        if older and now - older[-1].since < _GRAIN:
            since, held, older = older[-1].since, _joined(older[-1].bounds, held), older[:-1]
        trail = (*older, Span(since, now, held))
        trail = reaching(_coarsened(trail, now - _KEPT_FINELY), now - _KEPT)
    return (*trail, Span(now, inf, bounds)) if bounds else trail


def _coarsened(trail: Trail, before: float) -> Trail:
    """Spans grow old one at a time, so only the newest old one is joined to its neighbour."""
    old = bisect_right(trail, before, key=_until)
    if old < 2 or trail[old - 1].until - trail[old - 2].since > _COARSE_GRAIN:
        return trail
    first, second = trail[old - 2 : old]
    both = Span(first.since, second.until, _joined(first.bounds, second.bounds))
    return (*trail[: old - 2], both, *trail[old:])


def _joined(one: Bounds, other: Bounds) -> Bounds:
    return Bounds(min(one.low, other.low), max(one.high, other.high))


def after(trail: Trail, time: float) -> Trail:
    return tuple([span for span in trail if span.until > time])


def reaching(trail: Trail, time: float) -> Trail:
    """Like `after`, but if the market was not seen at `time`, from where it was last seen."""
    return trail[max(0, bisect_right(trail, time, key=_since) - 1) :]


def ended(trail: Trail, now: float) -> Trail:
    """A stored trail at a start. The host's clock may have been set back meanwhile."""
    return tuple(Span(min(since, now), min(until, now), bounds) for since, until, bounds in trail)


def shifted(trail: Trail, seconds: float) -> Trail:
    return tuple(Span(since + seconds, until + seconds, bounds) for since, until, bounds in trail)


def envelope(trail: Trail) -> Bounds:
    lows, highs = zip(*[span.bounds for span in trail], strict=True)
    return Bounds(min(lows), max(highs))
