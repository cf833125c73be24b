"""What monitors remember between reads. `state/forms.py` says how it is stored."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from .lifecycle import Lifecycle
from .observations import Change, Fallback, Update
from .relayer import Relayer
from .senders import Senders
from .trail import Trail

# Events older than this are history, not something to wake anyone for.
NEWS_SECONDS = 900


def is_news(time: float, chain_time: float) -> bool:
    return chain_time - time <= NEWS_SECONDS


class RateHistory(NamedTuple):
    """All that `max_fall` and `max_growth` need of a feed's past. Its times are the chain's."""

    last: Update
    # Falls count from `high`, which an accepted loss lowers. Nothing lowers `peak`.
    high: Decimal
    peak: Decimal
    # Growth counts from here.
    base: Update
    # The furthest that the present breach has been past its limit, and when. Zero without one.
    worst: Decimal = Decimal(0)
    worsened_at: float = 0


@dataclass(slots=True, eq=False)
class Served:
    """A price that a consumer could have read. Its times are the chain's."""

    # The timestamp that it carries.
    time: float
    price: Decimal
    # When it appeared on chain, and the block of its log or of the poll that first showed it.
    appeared: float
    block: int = 0
    # Since when it has waited for a quote to be judged by. None once it has been.
    waiting_since: float | None = None
    is_logged: bool = False
    is_jump_told: bool = False
    rate_before: RateHistory | None = None


@dataclass(slots=True)
class Repeats:
    """The current run of updates that all carry nearly one value."""

    price: Decimal
    since: float
    count: int = 1
    # The market when the run began.
    market: Decimal | None = None
    is_frozen: bool = False


class Spending(NamedTuple):
    """A relayer's last balance, and its running total spent at a few recent times."""

    balance: Decimal
    totals: tuple[tuple[float, Decimal], ...] = ()


@dataclass(slots=True)
class Memory:
    source: str = ""
    identity: dict[str, str] = field(default_factory=dict)
    # Both in block order.
    changes: list[Change] = field(default_factory=list)
    updates: list[Served] = field(default_factory=list)
    repeats: Repeats | None = None
    # The market when the last judged price appeared, if that price was outside its band.
    missed_market: Decimal | None = None
    # Unlike `updates`, it outlasts a stretch that was not seen.
    rate: RateHistory | None = None
    fallback: Fallback | None = None
    spending: dict[str, Spending] = field(default_factory=dict)
    relayers: dict[str, Relayer] = field(default_factory=dict)
    senders: Senders = field(default_factory=Senders)


@dataclass(slots=True)
class Saved:
    """Everything kept about one subject."""

    lifecycle: Lifecycle
    memory: Memory | None = None
    # For a chain: its last good poll, as a `Moment.now` and by the chain's own time.
    watched_until: float = 0
    seen_until: float = 0
    # `ChainTime.lead`. It is on one run's elapsed time, so it outlives a reload but is not stored.
    lead: float | None = None
    slight_skew: float = 0
    # For a reference.
    trail: Trail = ()
