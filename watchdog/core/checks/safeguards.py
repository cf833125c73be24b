"""SAFEGUARD: the next forward that the market implies is near or past a contract limit.

Each limit is a function returning the share of it that is used; over 1, the update reverts.
"""

from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from .. import words
from ..alerts import Severity, Verdict, failing, healthy
from ..observations import Curve, Forward
from ..rules import Safeguards
from .evidence import Evidence

_YEAR = 365 * 86400


class Usage(NamedTuple):
    safeguard: str
    share: Decimal
    fixing: int | None
    story: str


def carry(rate: Decimal, seconds: float) -> Decimal:
    """A forward as a multiple of spot."""
    return 1 + rate * Decimal(seconds) / _YEAR


def spacing_used(interval: float, minimum: float) -> Decimal:
    return Decimal(minimum) / Decimal(interval)


def move_used(new: Decimal, baseline: Decimal, limit: Decimal) -> Decimal:
    """Serves the limit per update and the one against the last accepted price."""
    return abs(new - baseline) / baseline / limit


def anchor_used(
    new: Decimal, spot: Decimal, rate: Decimal, seconds: float, limit: Decimal
) -> Decimal:
    return move_used(new, spot * carry(rate, seconds), limit)


def safeguard(evidence: Evidence) -> Verdict:
    limits, found = evidence.rule.safeguards, usages(evidence)
    worst = max(found, key=lambda usage: usage.share, default=None)
    if limits and worst and worst.share > limits.near:
        past = worst.share > 1
        summary = (
            f"The next publish {'will be rejected by' if past else 'is near'} the "
            f"{worst.safeguard} safeguard: {worst.story}."
        )
        details = {
            "safeguard": worst.safeguard,
            "used_ratio": worst.share,
            "fixing_at": worst.fixing,
        }
        return failing(Severity.WARNING, summary, details)
    if evidence.market_price() is None or evidence.price is None:
        return evidence.cannot_compare()
    return healthy({"used_ratio": worst.share if worst else None})


def usages(evidence: Evidence) -> list[Usage]:
    limits, curve = evidence.rule.safeguards, evidence.reading.curve
    if limits is None or curve is None:
        return []
    found = list(_spacing(evidence, limits))
    if evidence.session.open and evidence.reference and (spot := evidence.reference.price):
        for forward in curve.forwards:
            found += _price_limits(forward, curve, spot, evidence.chain_time, limits)
    return found


def _spacing(evidence: Evidence, limits: Safeguards) -> Iterator[Usage]:
    intervals = [new.time - old.time for old, new in pairwise(evidence.memory.updates[-4:])]
    # An accepted update that came too soon proves that the timer was reset.
    if len(intervals) == 3 and min(intervals) >= limits.spacing > 0:
        story = (
            f"updates come every {words.duration(max(intervals))}, "
            f"minimum {words.duration(limits.spacing)}"
        )
        yield Usage("spacing", spacing_used(max(intervals), limits.spacing), None, story)


def _price_limits(
    forward: Forward, curve: Curve, spot: Decimal, now: float, limits: Safeguards
) -> Iterator[Usage]:
    last, seconds = forward.price, forward.fixing - now
    if last is None or last <= 0:
        return
    if curve.spot and curve.spot.price > 0:
        implied = last * spot / curve.spot.price
    elif curve.rate is not None:
        implied = spot * carry(curve.rate, seconds)
    else:
        return

    def usage(name: str, share: Decimal, limit: Decimal, baseline: str) -> Usage:
        story = (
            f"the market implies {words.price(implied)} for the {words.timestamp(forward.fixing)} "
            f"fixing, {words.bps(share * limit)} from {baseline} (limit {words.bps(limit)})"
        )
        return Usage(name, share, forward.fixing, story)

    if forward.accepted != 0:
        yield usage("move", move_used(implied, last, limits.move), limits.move, "the last price")
    if forward.accepted:
        share = move_used(implied, forward.accepted, limits.prior)
        yield usage("deviation", share, limits.prior, "the last accepted price")
    if curve.rate is not None:
        share = anchor_used(implied, spot, curve.rate, seconds, limits.anchor)
        yield usage("anchor", share, limits.anchor, "spot with carry")
