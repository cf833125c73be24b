"""SAFEGUARD: the next forward that the market implies is near or past a contract limit.

Each limit is a function returning the share of it that is used; over 1, the update reverts.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from ...core import words
from ...core.alerts import Kind, Severity, Verdict, failing, healthy
from ...core.checks.evidence import Evidence
from .curve import Curve, Forward, carry, curve_of


class Usage(NamedTuple):
    safeguard: str
    share: Decimal
    fixing: int | None
    story: str


def spacing_used(interval: float, minimum: float) -> Decimal:
    return Decimal(minimum) / Decimal(interval)


def move_used(new: Decimal, baseline: Decimal, limit: Decimal) -> Decimal:
    """Serves the limit per update and the one against the last accepted price."""
    return abs(new - baseline) / baseline / limit


def anchor_used(
    new: Decimal, spot: Decimal, rate: Decimal, seconds: float, limit: Decimal
) -> Decimal:
    return move_used(new, spot * carry(rate, seconds), limit)


@dataclass(frozen=True)
class Safeguards:
    """The limits beyond which the contract rejects an update. Calling it is the check."""

    spacing: float
    move: Decimal
    prior: Decimal
    anchor: Decimal
    # The share of a limit that counts as near it.
    near: Decimal

    def __call__(self, evidence: Evidence) -> Verdict:
        worst = self._worst(evidence)
        if worst and worst.share > self.near:
            summary = (
                f"The next publish {'will be rejected by' if worst.share > 1 else 'is near'} the "
                f"{worst.safeguard} safeguard: {worst.story}."
            )
            if worst.safeguard == "anchor":
                summary += " The remedy is the pair's carry rate, not a wider limit."
            details = {
                "safeguard": worst.safeguard,
                "used_ratio": worst.share,
                "fixing_at": worst.fixing,
            }
            return failing(Severity.WARNING, summary, details)
        if evidence.rule.reference and (evidence.market_price() is None or evidence.price is None):
            return evidence.cannot_compare()
        return healthy({"used_ratio": worst.share if worst else None})

    def cause(self, evidence: Evidence) -> str | None:
        worst = self._worst(evidence)
        if worst and worst.share > 1:
            return f"The {worst.safeguard} safeguard is rejecting updates: {worst.story}."
        if warned := evidence.open_alerts.get(Kind.SAFEGUARD):
            return f"A safeguard may be rejecting updates. {warned.summary}"
        return None

    def usages(self, evidence: Evidence) -> Iterator[Usage]:
        if curve := curve_of(evidence.reading):
            yield from _spacing(evidence, self)
            if evidence.price and (market := evidence.market):
                spot = market.nearest(evidence.price) / (evidence.reading.reference_factor or 1)
                for forward in curve.current():
                    yield from _price_limits(forward, curve, spot, evidence.chain_time, self)

    def _worst(self, evidence: Evidence) -> Usage | None:
        return max(self.usages(evidence), key=lambda usage: usage.share, default=None)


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
