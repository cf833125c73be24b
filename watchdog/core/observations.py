"""What watchers, venues and history files tell the core. Times are Unix seconds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from math import inf
from typing import NamedTuple

from .alerts import Kind, Severity
from .trail import Bounds, Trail


class Moment(NamedTuple):
    """One instant on the host's two clocks."""

    # Holds and timeouts run on this, which only ever advances steadily.
    now: float
    wall: float


class Head(NamedTuple):
    number: int
    time: float
    hash: str = ""
    parent: str = ""


class ReadTime(NamedTuple):
    """When a chain was read, on each clock."""

    at: Moment
    head: Head
    # Ages run on this: the head's time, plus as long as it is known to have stayed the head.
    chain_time: float
    # How far behind the node may be, where the chain's clock and the host's disagree.
    lag: float = 0

    @property
    def offset(self) -> float:
        """Added to a `Moment.now`, it gives the chain's time."""
        return self.chain_time - self.at.now

    def wall_time(self, now: float) -> float:
        return now + self.at.wall - self.at.now


class Update(NamedTuple):
    """One published price."""

    time: float
    price: Decimal


class Logged(NamedTuple):
    """An update found in a log."""

    update: Update
    block: int
    # The block's time. The update's own may be much older.
    time: float


class Fallback(NamedTuple):
    """The oracle refreshed itself from a cache or backup at `time`."""

    time: float
    cached_at: float | None = None


class Recovery(NamedTuple):
    """The oracle announced that it is back on its primary source."""

    time: float


class Notice(NamedTuple):
    """A fault that shows only as a moment, such as an event. It fires and then clears."""

    time: float
    kind: Kind
    severity: Severity
    summary: str


class Earlier(NamedTuple):
    """From before watching began: it tells the present state, but is not news."""

    event: Fallback | Recovery


class Change(NamedTuple):
    """A new value for something that decides what the oracle says, such as its owner."""

    name: str
    # None where its log does not say.
    old: str | None
    new: str
    block: int
    # Of its log. A change that a poll saw has no transaction.
    position: int = 0
    transaction: str = ""


Event = Logged | Fallback | Recovery | Notice | Earlier | Change
# Named values whose change is a reconfiguration.
Identity = tuple[tuple[str, str], ...]


class Reading(NamedTuple):
    """One feed at one block."""

    price: Decimal | None = None
    updated_at: float | None = None
    invalid: str | None = None
    # The price is computed on every read, so `updated_at` does not date it.
    live: bool = False
    # What to multiply the reference by before comparing it with `price`.
    reference_factor: Decimal | None = None
    bounds: tuple[Decimal, Decimal] | None = None
    confidence: Decimal | None = None
    # None where the state does not tell, and only events can.
    on_fallback: bool | None = None
    identity: Identity = ()
    # The identity before this one, where the contract keeps it. Its first value counts them.
    superseded: Identity = ()
    # Checks that cannot run, each with its reason.
    checks_off: tuple[tuple[str, str], ...] = ()
    # Worth telling an operator, though nothing is wrong.
    notice: str | None = None
    # For the protocol's own checks and metrics. The core only compares it with the last.
    extra: object = None


class OracleFacts(NamedTuple):
    """What holds for a whole oracle at one block."""

    identity: Identity = ()
    # Those that the rules or the contracts name.
    relayers: tuple[str, ...] = ()
    # False where anyone may update, or where senders take turns.
    has_fixed_senders: bool = False
    balances: tuple[tuple[str, Decimal], ...] = ()
    checks_off: tuple[tuple[str, str], ...] = ()
    # Names a contract of the oracle's settings that does not answer, for `validate --online`.
    unreadable: str | None = None
    # As in `Reading`.
    extra: object = None


class Sequencer(NamedTuple):
    # None when its uptime feed cannot be read.
    up: bool | None
    since: float = 0


@dataclass(frozen=True, slots=True)
class Snapshot:
    """One poll of one chain. Readings are keyed by subject, facts by oracle."""

    head: Head
    readings: Mapping[str, Reading]
    facts: Mapping[str, OracleFacts] = field(default_factory=dict)
    sequencer: Sequencer | None = None
    # Why a subject has no reading, where the fault is the node's and not the feed's.
    unread: Mapping[str, str] = field(default_factory=dict)
    # Of on-chain sources, by reference and position. Their times are the chain's.
    quotes: "Mapping[tuple[str, int], Quote | str]" = field(default_factory=dict)


class Quote(NamedTuple):
    """One source's price."""

    price: Decimal
    time: float
    volume: Decimal | None = None
    # The bid and the ask.
    book: tuple[Decimal, Decimal] | None = None
    # In force until replaced, as a daily fixing or an on-chain value is.
    standing: bool = False
    # A rate that is set once a day.
    is_fixing: bool = False
    # Where `price` is an average over time: the price at `time`.
    spot: Decimal | None = None


class Reference(NamedTuple):
    """What a reference's sources say together."""

    # None when they cannot be trusted; `problem` then says why.
    price: Decimal | None = None
    # Of the oldest quote used. Like `as_of`, it is a `Moment.now`.
    time: float = 0
    # Most of the weight describes the market at or after this time.
    as_of: float = 0
    # Known even when the quotes are too scattered for one price.
    majority: Bounds | None = None
    relayer_view: Update | None = None
    problem: str = ""
    # When any of its sources last answered.
    fetched_at: float = -inf
    # Includes sudden moves that `flash` has not yet let into `price`.
    trail: Trail = ()
    # It rests on daily fixings alone, so it may be a day behind the market.
    is_fixing: bool = False
    # One of its sources has yet to give its first answer.
    is_starting: bool = False
    # Where some of its quotes are averages over time: what it would be without averaging.
    spot: Decimal | None = None
    # Where the market is, by `price`, `majority` and `spot` together.
    bounds: Bounds | None = None
