"""The usual case, made cheap: every price in view is so near the others that none can be a fault.

This is the only shortcut past the checks. It may say no to a sound feed, which then takes the long
way. A property test holds both ways to the same alerts, memory and history.
"""

from decimal import Decimal

from ..memory import Served
from ..observations import Reading, Reference
from ..rules import FeedRule
from ..trail import Bounds
from .cache import cache_fallback
from .evidence import Evidence
from .gap import delayed, diverged
from .peg import depeg
from .validity import invalid

# Besides `arrival`, for the price that stands. Any other check runs as usual.
PASS_WHEN_CALM = frozenset({invalid, delayed, diverged, depeg, cache_fallback})


def is_calm(evidence: Evidence, waiting: list[Served], recent: Bounds | None) -> bool:
    """`waiting` are the prices yet to be judged, and `recent` spans all in the stream."""
    rule, reading, memory, price = evidence.rule, evidence.reading, evidence.memory, evidence.price
    # Only the price that stands is vouched for.
    if waiting and (waiting != memory.updates[-1:] or waiting[0].price != price):
        return False
    if rule.cache or rule.token or rule.is_rate or not evidence.session.open:
        return False
    if price is None or recent is None or evidence.updated_at is None or reading.invalid:
        return False
    if reading.live or memory.missed_market or (memory.repeats and memory.repeats.is_frozen):
        return False
    if rule.max_confidence and (reading.confidence or 0) > price * rule.max_confidence:
        return False
    low = high = price
    if rule.reference:
        market = evidence.reference
        if not (market and market.price and is_near_market(rule, reading, market)):
            return False
        prices = (price, market.price, *(market.majority or ()))
        low, high = min(prices), max(prices)
    if reading.bounds and not (reading.bounds[0] <= low and high <= reading.bounds[1]):
        return False
    if (peg := rule.peg) is not None and not (
        isinstance(peg, Decimal) and max(high - peg, peg - low) < peg * rule.depeg_warning
    ):
        return False
    room = 1 + rule.jump.base
    return recent.high < price * room and price < recent.low * room


def is_near_market(rule: FeedRule, reading: Reading, market: Reference) -> bool:
    price, is_plain = reading.price, reading.reference_factor is None and market.spot is None
    if not (price and market.price and is_plain):
        return False
    return abs(market.price - price) < price * rule.band
