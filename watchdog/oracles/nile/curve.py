"""A pair's forwards, and the one reading that stands for them."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from ...core import words
from ...core.observations import Reading, Update

_YEAR = 365 * 86400


class Forward(NamedTuple):
    fixing: int
    published: float
    price: Decimal | None
    # The baseline of the contract's limits: zero after a reset, None if it cannot be read.
    accepted: Decimal | None


class Curve(NamedTuple):
    """The FX forwards of one pair, with the spot and yearly carry they were made from."""

    forwards: tuple[Forward, ...]
    # Its price is zero where only its time can be read.
    spot: Update | None
    rate: Decimal | None
    # A pair's first publish may rightly use an old spot.
    bootstrap: bool = False

    @property
    def published(self) -> float:
        return max(forward.published for forward in self.forwards)

    def current(self) -> list[Forward]:
        """Those of the latest publish. A fixing stays listed after its publisher drops it."""
        published = self.published
        return [forward for forward in self.forwards if forward.published == published]


def carry(rate: Decimal, seconds: float) -> Decimal:
    """A forward as a multiple of spot."""
    return 1 + rate * Decimal(seconds) / _YEAR


def curve_of(reading: Reading) -> Curve | None:
    return reading.extra if isinstance(reading.extra, Curve) else None


def as_reading(curve: Curve, now: float, max_forward_age: float, max_spot_age: float) -> Reading:
    """The price is that of the nearest fixing which is still being published."""
    fresh = [f for f in curve.forwards if now - f.published <= max_forward_age]
    nearest, spot = (fresh or curve.current())[0], curve.spot
    dropped = [words.timestamp(f.fixing) for f in curve.forwards if fresh and f not in fresh]
    can_tell = spot is not None and not curve.bootstrap
    return Reading(
        price=nearest.price,
        updated_at=curve.published,
        reference_factor=_over_spot(curve, nearest, now),
        on_fallback=curve.published - spot.time > max_spot_age if spot and can_tell else None,
        checks_off=tuple(_checks_off(curve)),
        notice=f"No longer published: the fixing(s) of {', '.join(dropped)}." if dropped else None,
        extra=curve,
    )


def _over_spot(curve: Curve, forward: Forward, now: float) -> Decimal | None:
    """What to multiply a spot reference by, to compare it with this forward."""
    if curve.rate is not None:
        return carry(curve.rate, max(0, forward.fixing - now))
    if forward.price and curve.spot and curve.spot.price > 0:
        return forward.price / curve.spot.price
    return None


def _checks_off(curve: Curve) -> Iterator[tuple[str, str]]:
    if curve.spot is None:
        yield "spot age", "lastPublishedSpotTimestamp does not answer; only events show the cache"
    if any(forward.accepted is None for forward in curve.forwards):
        yield "deviation safeguard", "getLastAcceptedForwardPrice does not answer"
    if curve.rate is None:
        yield "anchor safeguard", "pairForwardRateBps does not answer; set `forward_rate`"
        if not (curve.spot and curve.spot.price > 0):
            yield "move safeguard", "neither the spot nor the carry can be read"
