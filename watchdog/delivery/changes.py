"""What has changed for routing since the last commit, so that most commits can skip it."""

from collections.abc import Sequence
from typing import NamedTuple

from ..core.alerts import Alert
from ..state.silences import Silence
from .facts import RoutingFacts


class Change(NamedTuple):
    # An alert opened, ended or changed severity, or what mutes alerts has changed.
    is_news: bool
    # Otherwise, the alerts whose `size` has changed, which causes no transition.
    resized: Sequence[Alert] = ()


class ChangeDetector:
    def __init__(self) -> None:
        self._alerts: list[Alert] = []
        # A chain holds back all of its feeds' alerts or none, so one of them stands for all.
        self._one_per_chain: list[Alert] = []
        self._mutes: object = None
        self._was_news = False

    def compare(
        self, facts: RoutingFacts, silences: Sequence[Silence], has_transitions: bool
    ) -> Change:
        before, self._alerts = self._alerts, list(facts.open.values())
        is_news = has_transitions or len(before) != len(self._alerts)
        resized = []
        for old, new in () if is_news else zip(before, self._alerts, strict=True):
            if old is not new:
                is_news = is_news or old.severity is not new.severity or old.key != new.key
                if old.size != new.size:
                    resized.append(new)
        if is_news:
            by_chain = {alert.place.chain: alert for alert in self._alerts if alert.place.feed}
            self._one_per_chain = list(by_chain.values())
        mutes = silences, [_holding(alert, facts) for alert in self._one_per_chain]
        is_news = is_news or mutes != self._mutes
        # One more look follows news, in which `Pager` forgets alerts that fired and resolved.
        was_news, self._was_news, self._mutes = self._was_news, is_news, mutes
        return Change(is_news or was_news, resized)


def _holding(alert: Alert, facts: RoutingFacts) -> object:
    holder = facts.held_back_by(alert)
    return holder and (holder.key, holder.started, holder.severity), facts.may_be_held_back(alert)
