"""Combines several sources' prices into one."""

from collections.abc import Sequence
from decimal import Decimal
from operator import mul
from typing import TypeVar

# Within this spread the choice of median is noise, and a mean is smoother.
TIGHT = Decimal("0.0001")


T = TypeVar("T", Decimal, float)


def majority(values: Sequence[T], weights: Sequence[Decimal]) -> tuple[T, T]:
    """The low and the high weighted median. They differ only on an exact tie."""
    if weights.count(weights[0]) == (count := len(weights)):
        values = sorted(values)
        return values[(count - 1) // 2], values[count // 2]
    ordered = sorted(zip(values, weights, strict=True))
    # The weight above a vote, less the weight up to and including it.
    lead = sum(weights)
    for position, (value, weight) in enumerate(ordered):
        lead -= weight + weight
        if lead <= 0:
            return value, value if lead else ordered[position + 1][0]
    raise ValueError("no weight")


def weighted_median(prices: Sequence[Decimal], weights: Sequence[Decimal]) -> Decimal:
    low, high = majority(prices, weights)
    return low if low is high else (low + high) / 2


def mean(prices: Sequence[Decimal]) -> Decimal:
    return sum(prices, Decimal(0)) / len(prices)


def trimmed_mean(prices: Sequence[Decimal]) -> Decimal:
    return mean(sorted(prices)[1:-1] if len(prices) >= 3 else prices)


def weighted_mean(prices: Sequence[Decimal], weights: Sequence[Decimal]) -> Decimal:
    total: Decimal = sum(map(mul, prices, weights))
    return total / sum(weights)
