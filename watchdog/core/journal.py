"""What monitors leave for the history. They only append; `agent/recorder.py` reads it later.

A feed that is skipped as unchanged leaves nothing, so its last entry holds for as long as its
chain is polled without a break.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from .alerts import Health, Verdict
from .checks.evidence import Evidence
from .memory import Served
from .observations import Moment


class Condition(StrEnum):
    FRESH = "fresh"
    STALE = "stale"
    INVALID = "invalid"
    CLOSED = "closed"
    # Watched, but it has no update time to be judged by.
    UNDATED = "undated"
    UNWATCHED = "unwatched"


class Polled(NamedTuple):
    chain: str
    at: Moment
    # Whether a poll failed or was overdue since the one before.
    follows_a_break: bool
    # The newest block may be old, so it cannot show a price to be fresh.
    is_in_doubt: bool


@dataclass(slots=True)
class Judged:
    """Only what the history needs of `Evidence`, which is too large to keep for seconds."""

    subject: str
    wall: float
    lag: float
    price: Decimal | None
    updated_at: float | None
    market: Decimal | None
    is_live: bool
    # None where only logs were read, and the last poll missed the feed.
    condition: Condition | None
    news: Sequence[Served]


class Missed(NamedTuple):
    subject: str
    # The wall time of the last poll that showed it.
    since: float


Journal = list[Polled | Judged | Missed]


def judged(evidence: Evidence, condition: Condition | None, news: Sequence[Served]) -> Judged:
    return Judged(
        evidence.rule.subject,
        evidence.wall,
        evidence.lag,
        evidence.price,
        evidence.updated_at,
        evidence.market_price(),
        evidence.reading.live,
        condition,
        news or (),
    )


def condition_of(evidence: Evidence, stale: Verdict) -> Condition:
    rule = evidence.rule
    if not (evidence.session.open or rule.publishes_when_closed):
        return Condition.CLOSED
    if evidence.price is None or evidence.reading.invalid:
        return Condition.INVALID
    if rule.stale_after is None or evidence.reading.updated_at is None:
        return Condition.UNDATED
    if evidence.updated_at is None:
        return Condition.INVALID
    if stale.health is Health.UNKNOWN and evidence.updated_at < evidence.session.start:
        # The market has opened, and its first update is not due yet.
        return Condition.CLOSED
    return Condition.FRESH if stale.health is Health.HEALTHY else Condition.STALE
