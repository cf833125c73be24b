"""What monitors remember between reads. This is stored, so its fields are a file format."""

from bisect import bisect_right
from dataclasses import dataclass, field
from decimal import Decimal
from operator import itemgetter
from typing import NamedTuple

from .lifecycle import Lifecycle
from .observations import Fallback, Update

# Events older than this are history, not something to wake anyone for.
NEWS_SECONDS = 900
_MIN_UPDATES = 12
_MAX_UPDATES = 600
_time = itemgetter(0)


class Spending(NamedTuple):
    """A relayer's last balance, and its running total spent at a few recent times."""

    balance: Decimal
    totals: tuple[tuple[float, Decimal], ...] = ()


@dataclass(slots=True)
class Memory:
    source: str = ""
    identity: dict[str, str] = field(default_factory=dict)
    updates: list[Update] = field(default_factory=list)
    # The current run of updates that repeat one value, and the reference when it began.
    repeats: int = 0
    repeat_reference: Decimal | None = None
    frozen: bool = False
    fallback: Fallback | None = None
    spending: dict[str, Spending] = field(default_factory=dict)

    def remember(self, update: Update, window: float) -> int | None:
        """Files an update in time order. Returns its position, or None if it is not new."""
        updates = self.updates
        if not updates or update.time > updates[-1].time:
            position = len(updates)
        else:
            position = bisect_right(updates, update.time, key=_time)
            if update in updates:
                return None
        updates.insert(position, update)
        oldest = updates[-1].time - max(window, NEWS_SECONDS)
        while position > 1 and len(updates) > _MIN_UPDATES:
            if updates[0].time >= oldest and len(updates) <= _MAX_UPDATES:
                break
            del updates[0]
            position -= 1
        return position

    def forget_after(self, time: float) -> None:
        """Drops updates that a reorganisation removed."""
        del self.updates[bisect_right(self.updates, time, key=_time) :]
        self.repeats, self.frozen = 1, False


@dataclass(slots=True)
class Saved:
    """Everything kept about one subject."""

    lifecycle: Lifecycle
    memory: Memory | None = None
    # For a chain: the `Moment.now` of its last good poll.
    watched_until: float = 0
