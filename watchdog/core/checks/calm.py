"""The usual case, made cheap: every price in view is so near the others that none can be a fault.

This is the only shortcut past the checks. It may say no to a sound feed, which then takes the long
way. A property test holds both ways to the same alerts, memory and history.
"""

from decimal import Decimal
from functools import lru_cache

from ..memory import Served
from ..observations import Reading, Reference
from ..rules import FeedRule
from ..trail import Bounds
from .age import overdue_at
from .evidence import Evidence


def calm_until(evidence: Evidence, waiting: list[Served], recent: Bounds | None) -> float | None:
    """When the price will be overdue, if no check can find anything until then.

    `waiting` are the prices yet to be judged, and `recent` spans all in the stream.
    """
    rule, reading, memory, price = evidence.rule, evidence.reading, evidence.memory, evidence.price
    if rule.cache or rule.token or rule.is_rate or not (rule.heartbeat and evidence.session.open):
        return None
    if price is None or recent is None:
        return None
    if reading.invalid or reading.live or reading.extra is not None:
        return None
    if (due := overdue_at(rule, evidence.updated_at)) is None or evidence.chain_time > due:
        return None
    # Only the price that stands is vouched for.
    if waiting and (waiting != memory.updates[-1:] or waiting[0].price != price):
        return None
    if memory.missed_market or (memory.repeats and memory.repeats.is_frozen):
        return None
    if rule.max_confidence and (reading.confidence or 0) > price * rule.max_confidence:
        return None
    room = 1 + rule.jump.base
    is_steady = recent.high < price * room and price < recent.low * room
    return due if is_steady and _is_within_limits(evidence, price) else None


def _is_within_limits(evidence: Evidence, price: Decimal) -> bool:
    """Of the market, the aggregator's bounds and the peg."""
    rule, reading, low, high = evidence.rule, evidence.reading, price, price
    if rule.reference:
        market = evidence.reference
        if not (market and market.price and is_near_market(rule, reading, market)):
            return False
        low, *_, high = sorted((price, market.price, *(market.majority or ())))
    if reading.bounds and not (reading.bounds[0] <= low and high <= reading.bounds[1]):
        return False
    if (peg := rule.peg) is None:
        return True
    if not isinstance(peg, Decimal):
        return False
    floor, ceiling = _peg_band(peg, rule.depeg_warning)
    return floor < low and high < ceiling


@lru_cache(256)
def _peg_band(peg: Decimal, width: Decimal) -> tuple[Decimal, Decimal]:
    return peg - peg * width, peg + peg * width


def is_near_market(rule: FeedRule, reading: Reading, market: Reference) -> bool:
    price, is_plain = reading.price, reading.reference_factor is None and market.spot is None
    if not (price and market.price and is_plain):
        return False
    return abs(market.price - price) < price * rule.band
