"""Thresholds with every default filled in. Durations are seconds; ratios are fractions."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Literal

from .alerts import Kind, Place, Severity, Verdict
from .market import Market
from .observations import OracleFacts

if TYPE_CHECKING:
    from .checks.evidence import Evidence

FeedCheck = Callable[["Evidence"], Verdict]
# Its second argument is the chain's time.
OracleCheck = Callable[[OracleFacts, float], Verdict]
# A kind mapped to None is switched off.
Overrides = Mapping[Kind, Severity | None]
PegSide = Literal["both", "below", "above"]
Method = Literal["weighted_median", "trimmed_mean", "mean"]


@dataclass(frozen=True, slots=True)
class Tolerance:
    """How far a price may move from the ones before it."""

    base: Decimal
    drift_per_minute: Decimal
    window: float


@dataclass(frozen=True, slots=True)
class CacheRule:
    """For an oracle that says when it serves from a cache or backup."""

    # How long the cache is tolerated after the market opens.
    grace: float
    # Whether the oracle announces the end of a fallback, or a newer update implies it.
    ends_by_event: bool


@dataclass(frozen=True, slots=True)
class FeedRule:
    subject: str
    place: Place
    # Names the contract and asset, so that memory of one is never applied to another.
    source: str
    heartbeat: float | None
    stale_after: float | None
    # The age at which consumers reject it, and that of a warning where STALE would come too late.
    max_age: float | None
    late_after: float | None
    deviation: Decimal | None
    # The gap from the market that is normal: `deviation` with its slack, or else `divergence`.
    band: Decimal
    divergence: Decimal
    delay_hold: float
    reference: str | None
    peg: Decimal | str | None
    peg_side: PegSide
    token: str | None
    depeg_warning: Decimal
    depeg_critical: Decimal
    jump: Tolerance
    market: Market | None
    clear_after: float
    clock_skew: float
    constant: bool
    overrides: Overrides
    max_fall: Decimal | None = None
    max_growth: Decimal | None = None
    publishes_when_closed: bool = False
    cache: CacheRule | None = None
    # The protocol's own checks. Each replaces the common check of its kind, if there is one.
    # They judge `Reading.extra`: a calm feed without one, and with no `cache`, skips them.
    protocol_checks: tuple[tuple[Kind, "FeedCheck"], ...] = ()
    # Those of them, or the parts, that can never run with these rules, each with the reason.
    protocol_checks_off: tuple[tuple[str, str], ...] = ()
    # The protocol's own explanation of a feed that is not updating.
    protocol_cause: "Callable[[Evidence], str | None] | None" = None
    max_confidence: Decimal | None = None
    # False for a feed that another shard owns and this one reads only as a reference.
    alerting: bool = True

    @property
    def is_rate(self) -> bool:
        return self.max_fall is not None or self.max_growth is not None

    def references(self) -> set[str]:
        return {name for name in (self.reference, self.peg, self.token) if isinstance(name, str)}


@dataclass(frozen=True, slots=True)
class GasRule:
    min_balance: Decimal
    critical_balance: Decimal
    min_runway: float
    critical_runway: float
    # A shorter sample would turn one burst of transactions into a forecast.
    sample: float


@dataclass(frozen=True, slots=True)
class OracleRule:
    name: str
    place: Place
    source: str
    gas: GasRule
    clear_after: float
    overrides: Overrides
    feeds: tuple[FeedRule, ...]
    relayer_poll: float
    # The chain's, for links to transactions.
    explorer: str | None
    protocol_checks: tuple[tuple[Kind, OracleCheck], ...] = ()


@dataclass(frozen=True, slots=True)
class ChainRule:
    name: str
    place: Place
    poll: float
    max_head_age: float
    down_after: float
    blind_after: float
    # The longest that a whole poll may take.
    poll_deadline: float
    recovery_grace: float
    sequencer_grace: float
    overrides: Overrides
    oracles: tuple[OracleRule, ...]


@dataclass(frozen=True, slots=True)
class SourceRule:
    name: str
    weight: Decimal
    max_age: float
    min_volume: Decimal | None = None
    max_book_spread: Decimal | None = None
    invert: bool = False
    multiply: str | None = None
    divide: str | None = None
    # Set when the price comes from a watched feed or another reference, not from a venue.
    feed: str | None = None
    reference: str | None = None
    # Set when the price is read on this chain, and comes in its snapshots.
    chain: str | None = None
    # False for the relayer's own view, which explains faults but must not outvote anyone.
    independent: bool = True


@dataclass(frozen=True, slots=True)
class ReferenceRule:
    name: str
    sources: tuple[SourceRule, ...]
    min_sources: int
    method: Method
    outlier: Decimal
    max_spread: Decimal
    flash: float
    down_after: float
    min_price: Decimal | None
    max_price: Decimal | None
    overrides: Overrides

    def made_from(self) -> set[str]:
        legs = ((source.reference, source.multiply, source.divide) for source in self.sources)
        return {name for names in legs for name in names if name}


def with_legs(names: Iterable[str], rules: Sequence[ReferenceRule]) -> list[ReferenceRule]:
    """The named references and all that they are made from. `rules` lists legs first."""
    needed = set(names)
    for rule in reversed(rules):
        if rule.name in needed:
            needed |= rule.made_from()
    return [rule for rule in rules if rule.name in needed]
