"""Combines several sources' prices into one."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from .rules import Method
from .trail import Bounds

# Within this spread the choice of median is noise, and a mean is smoother.
TIGHT = Decimal("0.0001")


class Vote(NamedTuple):
    price: Decimal
    weight: Decimal


def majority(votes: Sequence[Vote]) -> Bounds:
    """The low and the high weighted median. They differ only on an exact tie."""
    ordered = sorted(votes)
    total = sum(vote.weight for vote in ordered)
    below = Decimal(0)
    for position, vote in enumerate(ordered):
        below += vote.weight
        if below * 2 == total:
            return Bounds(vote.price, ordered[position + 1].price)
        if below * 2 > total:
            return Bounds(vote.price, vote.price)
    raise ValueError("no votes")


def weighted_median(votes: Sequence[Vote]) -> Decimal:
    low, high = majority(votes)
    return (low + high) / 2


def mean(prices: Sequence[Decimal]) -> Decimal:
    return sum(prices, Decimal(0)) / len(prices)


def trimmed_mean(prices: Sequence[Decimal]) -> Decimal:
    return mean(sorted(prices)[1:-1] if len(prices) >= 3 else prices)


def spread(prices: Sequence[Decimal]) -> Decimal:
    return (max(prices) - min(prices)) / min(prices)


def combine(method: Method, kept: Sequence[Vote], everyone: Sequence[Vote]) -> Decimal:
    """`kept` is `everyone` without the outliers."""
    prices = [vote.price for vote in kept]
    if method == "mean":
        return mean(prices)
    if method == "trimmed_mean":
        return trimmed_mean(prices)
    if len(kept) == len(everyone) and spread(prices) <= TIGHT:
        return sum(vote.price * vote.weight for vote in kept) / sum(
            (vote.weight for vote in kept), Decimal(0)
        )
    # Outliers still count for their side. Without them, a minority that stays just inside
    # the cut could become the majority of what is left.
    return weighted_median(everyone)
