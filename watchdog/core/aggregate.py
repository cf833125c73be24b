"""Combines several sources' prices into one."""

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from operator import itemgetter
from typing import TypeVar

from .rules import Method

# Within this spread the choice of median is noise, and a mean is smoother.
TIGHT = Decimal("0.0001")


# A price, and its source's weight.
Vote = tuple[Decimal, Decimal]
T = TypeVar("T", Decimal, float)
_weight: Callable[[tuple[object, Decimal]], Decimal] = itemgetter(1)


def majority(votes: Iterable[tuple[T, Decimal]]) -> tuple[T, T]:
    """The low and the high weighted median. They differ only on an exact tie."""
    ordered = sorted(votes)
    # The weight above a vote, less the weight up to and including it.
    lead = sum(map(_weight, ordered))
    for position, (value, weight) in enumerate(ordered):
        lead -= weight + weight
        if lead <= 0:
            return value, value if lead else ordered[position + 1][0]
    raise ValueError("no votes")


def weighted_median(votes: Iterable[Vote]) -> Decimal:
    low, high = majority(votes)
    return low if low is high else (low + high) / 2


def mean(prices: Sequence[Decimal]) -> Decimal:
    return sum(prices, Decimal(0)) / len(prices)


def trimmed_mean(prices: Sequence[Decimal]) -> Decimal:
    return mean(sorted(prices)[1:-1] if len(prices) >= 3 else prices)


def spread(votes: Sequence[Vote]) -> Decimal:
    low, high = min(votes)[0], max(votes)[0]
    return (high - low) / low


def combine(method: Method, kept: Sequence[Vote], median: Decimal, is_tight: bool) -> Decimal:
    """`median` counts outliers too, since they still count for their side. Without them, a
    minority that stays just inside the cut could become the majority of what is left."""
    if method == "mean":
        return mean([price for price, _ in kept])
    if method == "trimmed_mean":
        return trimmed_mean([price for price, _ in kept])
    if is_tight:
        total = sum([price * weight for price, weight in kept], Decimal(0))
        return total / sum(map(_weight, kept))
    return median
