"""What a look at an oracle's relayers finds, and what is remembered of each."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

_MAX_FAILURES = 16


class Outcome(StrEnum):
    UPDATED = "updated"
    REVERTED = "reverted"
    SKIPPED = "skipped"
    UNRELATED = "unrelated"
    # More were sent than one look examines, or their blocks could not be found.
    UNEXAMINED = "unexamined"


class PoolView(StrEnum):
    """How much can be seen of transactions that wait."""

    # The node lists them.
    SHOWN = "shown"
    # Only the account's pending nonce tells of them.
    COUNTED = "counted"
    # The chain has no public pool.
    NONE = "none"


class Failure(NamedTuple):
    """A mined transaction that should have updated some feeds, and did not."""

    transaction: str
    block: int
    time: float
    outcome: Outcome
    # Their subjects. The oracle's name stands for any of its feeds.
    missed: tuple[str, ...]
    reason: str = ""
    # False once any feed of the oracle has been updated since.
    is_after_last_update: bool = True


class Waiting(NamedTuple):
    """A transaction that is not mined. The node may tell no more than its nonce."""

    nonce: int
    transaction: str = ""
    # The most that it offers and the chain's base fee, in gwei.
    gas_price: Decimal | None = None
    base_fee: Decimal | None = None


class Look(NamedTuple):
    """One relayer at `block`, and what it has sent since the look before."""

    nonce: int
    block: int
    outcomes: Mapping[Outcome, int] = {}
    # Oldest first.
    failures: Sequence[Failure] = ()
    waiting: Waiting | None = None
    pool: PoolView | None = None


class SeenUpdate(NamedTuple):
    """An update whose receipt was read."""

    sender: str
    transaction: str
    # In the native coin.
    cost: Decimal | None
    # False for one from before watching began.
    is_news: bool = True
    # The contract that the transaction called.
    route: str = ""


class Survey(NamedTuple):
    """One look at all of an oracle's relayers."""

    looks: Mapping[str, Look]
    # Oldest first.
    updates: Sequence[SeenUpdate] = ()
    # The newest block in which each subject is known to have been updated.
    landed: Mapping[str, int] = {}
    # What the cheapest possible update costs. It stands in until a real one has been seen.
    least_cost: Decimal | None = None


@dataclass(slots=True)
class Relayer:
    nonce: int = 0
    block: int = 0
    outcomes: Counter[Outcome] = field(default_factory=Counter)
    # Oldest first. One is forgotten when every feed that it missed has been updated.
    failures: list[Failure] = field(default_factory=list)
    waiting: Waiting | None = None
    # The block and the `Moment.now` at which the nonce was first seen to be held up.
    waiting_since: tuple[int, float] = (0, 0)
    pool: PoolView = PoolView.COUNTED
    # Both are a `Moment.now`.
    looked_at: float = 0
    unrelated_at: float = 0

    def absorb(self, look: Look, now: float) -> None:
        if look.waiting and not (self.waiting and self.nonce == look.nonce):
            self.waiting_since = look.block, now
        if look.outcomes.get(Outcome.UNRELATED):
            self.unrelated_at = now
        # A reorganisation may have taken some back.
        kept = [failure for failure in self.failures if failure.block <= look.block]
        self.failures = [*kept, *look.failures][-_MAX_FAILURES:]
        self.outcomes.update(look.outcomes)
        self.nonce, self.block, self.waiting = look.nonce, look.block, look.waiting
        self.pool, self.looked_at = look.pool or self.pool, now

    def forget_mended(self, oracle: str, is_mended: Callable[[str, Failure], bool]) -> bool:
        """Returns whether anything changed."""
        before = self.failures
        left = (
            one._replace(
                missed=tuple(subject for subject in one.missed if not is_mended(subject, one)),
                is_after_last_update=one.is_after_last_update and not is_mended(oracle, one),
            )
            for one in before
        )
        self.failures = [failure for failure in left if failure.missed]
        return self.failures != before
