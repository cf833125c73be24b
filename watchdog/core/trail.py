"""Where a market is, and where it has lately been. Every time here is a `Moment.now`."""

from decimal import Decimal
from math import inf
from typing import NamedTuple

# An honest oracle may trail a fast market by this long.
TRAILING = 120
# Long enough to judge a price whose log is read three minutes late.
_KEPT = TRAILING + 180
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


class Span(NamedTuple):
    since: float
    # Infinite while the bounds still hold.
    until: float
    bounds: Bounds


Trail = tuple[Span, ...]


def extended(trail: Trail, bounds: Bounds | None, now: float) -> Trail:
    """The trail once the market is at `bounds`, or cannot be seen."""
    if trail and trail[-1].until == inf:
        if trail[-1].bounds == bounds:
            return trail
        *older, last = trail
        last = last._replace(until=now)
        if older and now - older[-1].since < _GRAIN:
            first = older.pop()
            last = Span(first.since, now, envelope((first, last)))
        trail = reaching((*older, last), now - _KEPT)
    return (*trail, Span(now, inf, bounds)) if bounds else trail


def after(trail: Trail, time: float) -> Trail:
    return tuple([span for span in trail if span.until > time])


def reaching(trail: Trail, time: float) -> Trail:
    """Like `after`, but if the market was not seen at `time`, from where it was last seen."""
    return trail[max(0, sum(span.since <= time for span in trail) - 1) :]


def ended(trail: Trail, now: float) -> Trail:
    """A stored trail at a start. The host's clock may have been set back meanwhile."""
    return tuple(Span(min(since, now), min(until, now), bounds) for since, until, bounds in trail)


def envelope(trail: Trail) -> Bounds:
    lows, highs = zip(*[span.bounds for span in trail], strict=True)
    return Bounds(min(lows), max(highs))
