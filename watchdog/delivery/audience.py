"""Whether one receiver is to hear of an alert: its filters, silences and chain alerts."""

from ..core.alerts import Alert, Kind
from .backlog import Backlog
from .facts import RoutingFacts
from .open_pages import OpenPages
from .receivers.base import Receiver

# How long a chain's alert has to reach a receiver before its feeds' alerts follow it.
FIRST_TRY = 5.0


class Audience:
    """For one update of one route."""

    def __init__(
        self, name: str, receiver: Receiver, pages: OpenPages, backlog: Backlog, facts: RoutingFacts
    ) -> None:
        self._failure_key = (Kind.DELIVERY_FAILED, name)
        self._receiver = receiver
        self._pages = pages
        self._backlog = backlog
        self._facts = facts

    def hears(self, alert: Alert) -> bool:
        return self._receiver.accepts(alert) and not self._is_muted(alert)

    def lets_join(self, alert: Alert) -> bool:
        """A warning is part of its incident even where `min_severity` would not send it."""
        return self._receiver.filter.matches(alert) and not self._is_muted(alert)

    def awaits_chain_alert(self, alert: Alert) -> bool:
        """Whether its chain's alert is still within `FIRST_TRY`, or may be about to fire."""
        if self._facts.may_be_held_back(alert):
            return True
        holder = self._facts.held_back_by(alert)
        page = holder and self._pages.by_alert.get(holder.key)
        if not page or page.refused or page.key not in self._backlog:
            return False
        return self._facts.now - page.told_at < FIRST_TRY

    def _is_muted(self, alert: Alert) -> bool:
        if alert.key == self._failure_key or self._facts.is_silenced(alert):
            return True
        holder = self._facts.held_back_by(alert)
        return holder is not None and self._backlog.was_taken(holder)
