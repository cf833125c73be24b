"""Which new alerts share a message, and how long they wait for each other."""

from collections import defaultdict
from collections.abc import Iterable

from ..core.alerts import Alert, AlertKey, Kind, Severity, worst_rank
from .facts import RoutingFacts
from .receivers.base import Receiver

GROUP_SIZE = 5
# Alerts that start this soon after a group join it without a message of their own.
JOIN_WINDOW = 120.0
# The longest that alerts wait for others that are about to fire. One venue's references are
# polled in turn, so they go down further apart than one relayer's feeds.
_FEED_LOOKAHEAD = 15.0
_REFERENCE_LOOKAHEAD = 45.0


def group_of(alert: Alert) -> str | None:
    """The key of the group that it could be in."""
    if alert.place.feed:
        return f"{alert.kind}/{alert.place.oracle}:*"
    return f"{alert.kind}/*" if alert.kind is Kind.REFERENCE_DOWN else None


def by_group(alerts: Iterable[Alert]) -> list[list[Alert]]:
    batches = defaultdict(list)
    for alert in alerts:
        batches[group_of(alert)].append(alert)
    return list(batches.values())


class WaitingRoom:
    """The alerts that one receiver is to hear of, but that are on no page yet."""

    def __init__(self) -> None:
        self._waiting: dict[AlertKey, tuple[float, Alert]] = {}

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def resolved_meanwhile(self, facts: RoutingFacts) -> list[Alert]:
        return [self._waiting[key][1] for key in facts.resolved if key in self._waiting]

    def keep_only(self, alerts: Iterable[Alert], now: float) -> None:
        before = self._waiting
        self._waiting = {a.key: (before.get(a.key, (now,))[0], a) for a in alerts}

    def is_ready(self, batch: list[Alert], receiver: Receiver, facts: RoutingFacts) -> bool:
        waited = facts.now - min(self._waiting[alert.key][0] for alert in batch)
        is_feed = batch[0].place.feed is not None
        group_wait = receiver.group_wait if is_feed else 0
        left = max(group_wait, _FEED_LOOKAHEAD if is_feed else _REFERENCE_LOOKAHEAD) - waited
        coming = facts.about_to_fire(batch[0], left) if left > 0 else 0
        if coming and len(batch) + coming >= GROUP_SIZE:
            return False
        is_urgent = receiver.wakes and worst_rank(batch) == Severity.CRITICAL.rank
        return is_urgent or waited >= group_wait
