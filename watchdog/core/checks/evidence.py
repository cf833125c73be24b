"""Everything a feed's checks may look at."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from ..alerts import Alert, Kind, Verdict, resting, unknown
from ..market import Session
from ..memory import Memory
from ..observations import Reading, Reference
from ..rules import FeedRule


@dataclass(slots=True)
class Evidence:
    rule: FeedRule
    reading: Reading
    memory: Memory
    open_alerts: Mapping[Kind, Alert]
    # Ages run on `chain_time`. Timers and quotes run on the host's, which is `offset` behind.
    chain_time: float
    offset: float
    session: Session
    # The reading's price and time, or None where they are not usable.
    price: Decimal | None
    updated_at: float | None
    # None where the feed has no such reference, as opposed to one that is down.
    reference: Reference | None
    peg: Reference | None
    token: Reference | None
    # Logs have been read up to this block time.
    logs_through: float

    def market_price(self) -> Decimal | None:
        """The reference in the feed's own terms, while it can be compared with."""
        if self.reference is None or self.reference.price is None or not self.session.open:
            return None
        factor = self.reading.reference_factor
        return self.reference.price if factor is None else self.reference.price * factor

    def cannot_compare(self) -> Verdict:
        if not self.session.open:
            return resting("the market is closed", self.session.end)
        if self.reference is None or self.reference.price is None:
            return unknown("no trusted reference", self.session.end)
        return unknown("no usable on-chain price", self.session.end)
