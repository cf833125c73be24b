"""Everything a feed's checks may look at."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from ..alerts import Alert, Details, Kind, Verdict, healthy, resting, unknown
from ..market import ALWAYS_OPEN, Market, Session
from ..memory import Memory
from ..observations import Reading, ReadTime, Reference
from ..rules import FeedRule
from ..trail import TRAILING, Bounds, Trail, after, reaching

# A gap this wide pages even where the reference cannot show a smaller one to be a fault.
GROSS = Decimal("0.25")


@dataclass(slots=True)
class Evidence:
    rule: FeedRule
    reading: Reading
    memory: Memory
    open_alerts: Mapping[Kind, Alert]
    # Ages run on `chain_time`. Timers and quotes run on the host's, which is `offset` behind.
    chain_time: float
    offset: float
    wall: float
    # How far behind the node may be. Its prices then trail the market by that much more.
    lag: float
    session: Session
    # The reading's price and time, or None where they are not usable.
    price: Decimal | None
    updated_at: float | None
    # None where the feed has no such reference, as opposed to one that is down.
    reference: Reference | None
    peg: Reference | None
    token: Reference | None
    # As `market_price`, but known even when the sources are too scattered for one price.
    market: Bounds | None
    # Logs have been read up to this block time.
    logs_through: float

    def market_price(self) -> Decimal | None:
        """The reference in the feed's own terms, while it can be compared with."""
        if self.reference is None or self.reference.price is None or not self.session.open:
            return None
        factor = self.reading.reference_factor
        return self.reference.price if factor is None else self.reference.price * factor

    def lately(self, reference: Reference, chain_time: float) -> Trail:
        """Its values from as long before that time as an honest oracle may trail it."""
        return after(reference.trail, self._trailed_from(chain_time))

    def spans_lately(self, reference: Reference, chain_time: float) -> Trail:
        """As `lately`, with the value before a gap, during which it may have been anywhere."""
        return reaching(reference.trail, self._trailed_from(chain_time))

    def _trailed_from(self, chain_time: float) -> float:
        return chain_time - self.offset - TRAILING - self.lag

    def is_quoted_after(self, chain_time: float) -> bool:
        return self.reference is not None and self.reference.as_of + self.offset > chain_time

    def critical_gap(self) -> Decimal:
        is_fixing = self.reference is not None and self.reference.is_fixing
        return max(GROSS, self.rule.divergence) if is_fixing else self.rule.divergence

    def agrees(self, details: Details) -> Verdict:
        """Bounds can show that a price is wrong, but only a trusted reference that it is right."""
        is_trusted = self.reference is not None and self.reference.price is not None
        return healthy(details) if is_trusted else self.cannot_compare()

    def cannot_compare(self) -> Verdict:
        if not self.session.open:
            return resting("the market is closed", self.session.end)
        if self.reference is None or self.reference.price is None:
            return unknown("no trusted reference", self.session.end)
        return unknown("no usable on-chain price", self.session.end)


def gather(
    rule: FeedRule,
    reading: Reading,
    memory: Memory,
    open_alerts: Mapping[Kind, Alert],
    references: Mapping[str, Reference],
    read: ReadTime,
    logs_through: float,
) -> Evidence:
    reference, session = references.get(rule.reference or ""), session_at(rule.market, read)
    market = reference.bounds if reference and session.open else None
    return Evidence(
        rule,
        reading,
        memory,
        open_alerts,
        read.chain_time,
        read.offset,
        read.at.wall,
        read.lag,
        session,
        reading.price if reading.price is not None and reading.price > 0 else None,
        usable_time(rule, reading.updated_at, read),
        reference,
        references.get(rule.peg) if isinstance(rule.peg, str) else None,
        references.get(rule.token) if rule.token else None,
        market and market.times(reading.reference_factor),
        logs_through,
    )


def session_at(market: Market | None, read: ReadTime) -> Session:
    return market.session(max(read.at.wall, read.chain_time)) if market else ALWAYS_OPEN


def usable_time(rule: FeedRule, time: float | None, read: ReadTime) -> float | None:
    return time if time is not None and 0 < time <= read.chain_time + rule.clock_skew else None
