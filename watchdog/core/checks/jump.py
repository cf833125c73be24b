"""JUMP: a price moved further from recent ones than the time between them allows."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from .. import words
from ..alerts import Severity, Verdict, failing, size_of
from ..observations import Update
from ..rules import Tolerance
from .gap import gap


class Jump(NamedTuple):
    old: Update
    new: Update
    change: Decimal
    allowed: Decimal

    def __str__(self) -> str:
        seconds = abs(self.new.time - self.old.time)
        return (
            f"from {words.price(self.old.price)} to {words.price(self.new.price)} in "
            f"{words.duration(seconds)}: {words.percent(self.change)}, where "
            f"{words.percent(self.allowed)} is allowed"
        )


def find_jump(
    new: Update, earlier: Iterable[Update], tolerance: Tolerance, *, always_previous: bool = True
) -> Jump | None:
    """The first breach among `earlier`, which runs from newest to oldest."""
    for old in earlier:
        seconds = new.time - old.time
        if seconds > tolerance.window and not always_previous:
            break
        always_previous = False
        change = abs(new.price - old.price) / min(new.price, old.price)
        if change > tolerance.base:
            elapsed = Decimal(min(seconds, tolerance.window))
            allowed = tolerance.base + tolerance.drift_per_minute * elapsed / 60
            if change > allowed:
                return Jump(old, new, change, allowed)
    return None


def jumped(jump: Jump, market: Decimal | None, divergence: Decimal) -> Verdict:
    agrees = market is not None and abs(gap(jump.new.price, market)) <= divergence
    if market is None:
        opinion = "No reference confirms it."
    else:
        opinion = f"The market {'agrees' if agrees else 'disagrees'} ({words.price(market)})."
    details = {
        "price": jump.new.price,
        "previous": jump.old.price,
        "reference": market,
        "change_ratio": jump.change,
        "limit_ratio": jump.allowed,
        "updated_at": jump.new.time,
    }
    severity = Severity.WARNING if agrees else Severity.CRITICAL
    return failing(
        severity,
        f"The price jumped {jump}. {opinion}",
        details,
        size=size_of(jump.new.price, jump.old.price),
    )
