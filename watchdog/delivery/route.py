"""Decides what one receiver is told, by comparing what is open with what it last heard.

It has no I/O. A page remembers the trigger, so its resolve goes out whatever the filters say.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from hashlib import sha256
from typing import NamedTuple

from ..core.alerts import Alert, AlertKey, Kind, Severity, worst_rank
from ..state.outbox import Message, Page, Reason
from .receivers.base import Receiver

GROUP_SIZE = 5
# The longest that alerts wait for feeds which are certain to follow them.
_LOOKAHEAD = 15.0
# Alerts that start this soon after a group belong to the same incident.
_TOGETHER = 120.0
_MAX_KEY = 255


class Situation(NamedTuple):
    now: float
    open: Mapping[AlertKey, Alert]
    # Those that ended since the last call.
    resolved: Sequence[Alert]
    is_silenced: Callable[[Alert], bool]
    # The alert of its chain that explains it, if any.
    held_back_by: Callable[[Alert], Alert | None]
    # How many more of its kind will fire on its oracle within so many seconds.
    coming: Callable[[Alert, float], int]
    # Whether a receiver still has an unsent message under a key.
    is_unsent: Callable[[str, str], bool]


class Route:
    def __init__(self, name: str, receiver: Receiver, pages: Iterable[Page], shard: str) -> None:
        """`shard` marks the keys of alerts that each shard raises for itself."""
        self.name = name
        self.receiver = receiver
        self.pages = {page.key: page for page in pages}
        # Removed from the rules: it now only hears the end of what it was told.
        self.retired = False
        self.changed: set[str] = set()
        self._shard = shard
        self._page_of = {a.key: page for page in self.pages.values() for a in page.members.values()}
        self._waiting: dict[AlertKey, tuple[float, Alert]] = {}

    def update(self, situation: Situation) -> list[Message]:
        messages = list(self._close(situation))
        if not self.retired:
            messages += self._follow(situation)
            messages += self._open(situation)
        return [step for message in messages for step in self._steps(message)]

    def _steps(self, message: Message) -> list[Message]:
        """A second trigger only adds to an open incident's log, so to page it is closed first."""
        if message.reason == "escalated" and self.receiver.wakes:
            return [replace(message, reason="superseded"), message]
        return [message]

    def _close(self, situation: Situation) -> Iterator[Message]:
        now = situation.now
        # Waiting for company must not swallow a short fault.
        brief = [self._waiting[a.key][1] for a in situation.resolved if a.key in self._waiting]
        for batch in _batches(brief):
            yield from self._page(batch, now)
        ended = {alert.key: alert for alert in situation.resolved}
        for key in [key for key in self._page_of if key in ended or key not in situation.open]:
            page, subject = self._page_of.pop(key), key[1]
            del page.members[subject]
            self.changed.add(page.key)
            # One that vanished without resolving has moved to another shard.
            if key in ended:
                page.recovered[subject] = ended[key]
            if not page.members:
                del self.pages[page.key]
                if page.recovered:
                    yield self._message(page, "resolved", now)

    def _follow(self, situation: Situation) -> Iterator[Message]:
        for page in self.pages.values():
            current = [situation.open[alert.key] for alert in page.members.values()]
            if eased := {a.subject: a for a in current if _change(page, a) < 0}:
                page.members |= eased
                self.changed.add(page.key)
                if self.receiver.mirrors:
                    yield self._message(page, "eased", situation.now)
            audible = [alert for alert in current if self._is_audible(alert, situation)]
            if audible and (reason := self._news(page, audible, situation)):
                page.members |= {alert.subject: alert for alert in audible}
                yield self._message(page, reason, situation.now)

    def _news(self, page: Page, audible: list[Alert], situation: Situation) -> Reason | None:
        if worst_rank(audible) > worst_rank(page.members.values()):
            return "escalated"
        # Anything less would only lengthen a backlog.
        if situation.is_unsent(self.name, page.key):
            return None
        receiver, quiet = self.receiver, situation.now - page.told_at
        due = not receiver.mirrors and 0 < receiver.repeat <= quiet
        due = due or page.destination != receiver.destination
        # Later changes in a group are gathered, so that it cannot become a storm.
        if due or quiet > _TOGETHER:
            if any(_change(page, alert) > 0 for alert in audible):
                return "escalated"
            if page.has_grown:
                return "grown"
        return "reminder" if due else None

    def _is_audible(self, alert: Alert, situation: Situation) -> bool:
        if not self.receiver.accepts(alert) or alert.key == (Kind.DELIVERY_FAILED, self.name):
            return False
        # A receiver that is not told about the chain would otherwise hear nothing at all.
        holder = situation.held_back_by(alert)
        return not (situation.is_silenced(alert) or (holder and self.receiver.accepts(holder)))

    def _open(self, situation: Situation) -> Iterator[Message]:
        now, waited = situation.now, self._waiting
        self._waiting = {
            key: (waited[key][0] if key in waited else now, alert)
            for key, alert in situation.open.items()
            if key not in self._page_of and self._is_audible(alert, situation)
        }
        for batch in _batches([alert for _, alert in self._waiting.values()]):
            if not self._waits_for_company(batch, situation):
                yield from self._page(batch, now)

    def _waits_for_company(self, batch: list[Alert], situation: Situation) -> bool:
        receiver = self.receiver
        if receiver.mirrors or not batch[0].place.feed:
            return False
        waited = situation.now - min(self._waiting[alert.key][0] for alert in batch)
        left = max(receiver.group_wait, _LOOKAHEAD) - waited
        coming = situation.coming(batch[0], left) if left > 0 else 0
        if coming and len(batch) + coming >= GROUP_SIZE:
            return True
        urgent = receiver.wakes and worst_rank(batch) == Severity.CRITICAL.rank
        return not urgent and waited < receiver.group_wait

    def _page(self, batch: list[Alert], now: float) -> Iterator[Message]:
        first = batch[0]
        group_key = self._key(first.kind, f"{first.place.oracle}:*", shared=True)
        group = self.pages.get(group_key)
        together = len(batch) >= GROUP_SIZE or (group and now - group.opened_at <= _TOGETHER)
        if together and first.place.feed and not self.receiver.mirrors:
            yield from self._add(group_key, batch, True, now)
        else:
            for alert in batch:
                key = self._key(alert.kind, alert.subject, shared=not alert.place.oracle)
                yield from self._add(key, [alert], False, now)

    def _add(self, key: str, alerts: list[Alert], grouped: bool, now: float) -> Iterator[Message]:
        reason: Reason | None = None
        if not (page := self.pages.get(key)):
            page = self.pages[key] = Page(self.name, key, grouped, now, now, "")
            reason = "new"
        elif (
            worst_rank(alerts) > worst_rank(page.members.values())
            or now - page.opened_at > _TOGETHER
        ):
            # A second wave is a new incident, although its key is taken.
            page.opened_at, reason = now, "escalated"
        for alert in alerts:
            page.members[alert.subject] = alert
            page.recovered.pop(alert.subject, None)
            self._page_of[alert.key] = page
            del self._waiting[alert.key]
        page.has_grown = True
        self.changed.add(key)
        if reason:
            yield self._message(page, reason, now)

    def _message(self, page: Page, reason: Reason, now: float) -> Message:
        page.told_at, page.destination, page.has_grown = now, self.receiver.destination, False
        self.changed.add(page.key)
        alerts = page.recovered if reason == "resolved" else page.members
        return Message(self.name, page.key, reason, now, tuple(alerts.values()), page.grouped)

    def _key(self, kind: Kind, subject: str, shared: bool) -> str:
        key = f"{kind}/{subject}" + (f"@{self._shard}" if shared and self._shard else "")
        if len(key.encode()) > _MAX_KEY:
            return f"{kind}/{sha256(key.encode()).hexdigest()}"
        return key


def _change(page: Page, alert: Alert) -> int:
    """Above zero if the alert is more severe than the receiver was told."""
    return alert.severity.rank - page.members[alert.subject].severity.rank


def _batches(alerts: Iterable[Alert]) -> list[list[Alert]]:
    """Feed alerts by kind and oracle; any other alone."""
    batches: dict[object, list[Alert]] = defaultdict(list)
    for alert in alerts:
        batches[(alert.kind, alert.place.oracle, "*") if alert.place.feed else alert.key].append(
            alert
        )
    return list(batches.values())
