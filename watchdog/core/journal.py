"""What monitors leave for the history. They only append; `agent/recorder.py` reads it later.

A feed that is skipped as unchanged leaves nothing, so its last entry holds for as long as its
chain is polled without a break.
"""

from collections.abc import Sequence
from typing import NamedTuple

from .alerts import Verdict
from .checks.evidence import Evidence
from .memory import Served
from .observations import Moment


class Polled(NamedTuple):
    chain: str
    at: Moment
    # Whether a poll failed or was overdue since the one before.
    follows_a_break: bool
    # The newest block may be old, so it cannot show a price to be fresh.
    is_in_doubt: bool


class Judged(NamedTuple):
    evidence: Evidence
    stale: Verdict
    news: Sequence[Served]
    # False where only logs were read, and the last poll missed the feed.
    is_in_sight: bool


class Missed(NamedTuple):
    subject: str
    # The wall time of the last poll that showed it.
    since: float


Journal = list[Polled | Judged | Missed]
