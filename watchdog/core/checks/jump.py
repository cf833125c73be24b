"""JUMP: a price moved further from recent ones than the time between them allows."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from .. import words
from ..alerts import Severity, Verdict, failing, size_of
from ..observations import Update
from ..rules import Tolerance


class Jump(NamedTuple):
    old: Update
    new: Update
    change: Decimal
    allowed: Decimal

    def __str__(self) -> str:
        seconds = abs(self.new.time - self.old.time)
        return (
            f"from {words.price(self.old.price)} to {words.price(self.new.price)} in "
            f"{words.duration(seconds)}: {words.percent(self.change, self.allowed)}, where "
            f"{words.percent(self.allowed, self.change)} is allowed"
        )


def change(one: Decimal, other: Decimal) -> Decimal:
    return abs(one - other) / min(one, other)


def find_jump(new: Update, earlier: Iterable[Update], tolerance: Tolerance) -> Jump | None:
    """The first breach among `earlier`, which runs from newest to oldest.

    The previous price counts however old it is; the others only inside the window.
    """
    lowest, highest = new.price / (1 + tolerance.base), new.price * (1 + tolerance.base)
    for position, old in enumerate(earlier):
        seconds = new.time - old.time
        if position and seconds > tolerance.window:
            break
        if not lowest < old.price < highest:
            elapsed = Decimal(max(0, min(seconds, tolerance.window)))
            allowed = tolerance.base + tolerance.drift_per_minute * elapsed / 60
            if (moved := change(new.price, old.price)) > allowed:
                return Jump(old, new, moved, allowed)
    return None


def jumped(
    jump: Jump, severity: Severity, opinion: str, market: Decimal | None, since: float
) -> Verdict:
    details = {
        "price": jump.new.price,
        "previous": jump.old.price,
        "reference": market,
        "change_ratio": jump.change,
        "limit_ratio": jump.allowed,
        "updated_at": jump.new.time,
    }
    return failing(
        severity,
        f"The price jumped {jump}. {opinion}",
        details,
        since=since,
        size=size_of(jump.new.price, jump.old.price),
    )
