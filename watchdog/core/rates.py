"""Takes an exchange rate's prices through its limits in block order, however late each is found."""

from collections.abc import Collection

from .alerts import Verdict
from .checks.rate import advanced, breach
from .memory import Memory, Served
from .observations import Update
from .rules import FeedRule


def follow_rate(
    rule: FeedRule, memory: Memory, news: Collection[Served], now: float
) -> list[Verdict]:
    """The breaches among `news`. With no news, it starts the history at the last price."""
    stream, faults = memory.updates, []
    start = next((at for at, served in enumerate(stream) if served in news), len(stream) - 1)
    # A log is often read after a later poll, so the history is wound back to before that poll.
    earlier = (served.rate_before for served in stream[start:] if served.rate_before)
    history = next(earlier, memory.rate)
    for served in stream[start:]:
        # After a restart it cannot be wound back, and an old price must not meet a later high.
        if history and served is not stream[-1] and served.appeared < history.last.time:
            continue
        served.rate_before = history
        history = advanced(rule, history, Update(served.appeared, served.price), now)
        if served in news and (fault := breach(rule, history)):
            faults.append(fault)
    memory.rate = history
    return faults
