"""One receiver's open pages. Only this file changes a page.

- An alert is on at most one page, and no key is used again while it is open.
- A later ring moves its page to a new key. The old one closes after the new trigger was taken.
"""

from collections.abc import Collection, Iterable, Sequence
from hashlib import sha256
from itertools import count

from ..core.alerts import Alert, AlertKey, Severity
from ..state.outbox import Message, Page, Reason, Told
from .backlog import Backlog
from .facts import RoutingFacts
from .incidents import incident_of, name_of, told_of, worst_told
from .receivers.base import Receiver

_MAX_KEY_BYTES = 255


class OpenPages:
    def __init__(
        self, name: str, receiver: Receiver, pages: Iterable[Page], backlog: Backlog, now: float
    ) -> None:
        self.by_key = {page.key: page for page in pages}
        self.by_alert: dict[AlertKey, Page] = {}
        self.by_incident: dict[str, Page] = {}
        self.groups: dict[str, Page] = {}
        self._name = name
        self._backlog = backlog
        self._replaced = {key for page in self.by_key.values() for key in page.replaces}
        self._changed: set[str] = set()
        self._messages: list[Message] = []
        for page in self.by_key.values():
            page.first_key = page.first_key or page.key
            page.members = {name_of(alert): alert for alert in page.members.values()}
            # The host's clock may have been set back since these were stored.
            page.opened_at, page.told_at = min(page.opened_at, now), min(page.told_at, now)
        self.readdress(receiver)

    def readdress(self, receiver: Receiver) -> None:
        self._destination = receiver.destination
        # A receiver that wakes nobody hears of each alert by itself.
        self.incident_of = incident_of if receiver.wakes else name_of
        self.by_incident = {}
        # `told` is by incident, so it is made again in case `wakes` has changed.
        for page in self.by_key.values():
            stored, page.told = page.told, {}
            self._index(page, list(page.members.values()))
            page.told |= {name: told for name, told in stored.items() if name in page.told}

    def take_messages(self) -> list[Message]:
        messages, self._messages = self._messages, []
        return messages

    def take_changes(self) -> dict[str, Page | None]:
        """What to store, by key. None for a key that has no page any more."""
        changed, self._changed = self._changed, set()
        return {key: self.by_key.get(key) for key in changed}

    def open(self, key: str, alerts: Sequence[Alert], grouped: bool, now: float) -> None:
        page = Page(self._name, self._free(key), grouped, now, now, "", first_key=key)
        self.by_key[page.key] = page
        self.join(page, alerts, is_news=True)
        self.tell(page, "new", now)

    def join(self, page: Page, alerts: Sequence[Alert], is_news: bool) -> None:
        for alert in alerts:
            page.members[name_of(alert)] = alert
            page.recovered.pop(name_of(alert), None)
        self._index(page, alerts)
        page.has_grown |= is_news
        self._changed.add(page.key)

    def refresh(self, page: Page, alerts: Iterable[Alert]) -> None:
        page.members |= {name_of(alert): alert for alert in alerts}
        self._changed.add(page.key)

    def forget_eased(self, page: Page, current: Iterable[Alert]) -> None:
        """Once an incident has nothing critical left, turning critical is news again."""
        critical = {self.incident_of(a) for a in current if a.severity is Severity.CRITICAL}
        for incident, told in page.told.items():
            if told.severity is Severity.CRITICAL and incident not in critical:
                page.told[incident] = Told(Severity.WARNING)
                self._changed.add(page.key)

    def raise_told(self, page: Page, alerts: Iterable[Alert]) -> None:
        for alert in alerts:
            incident = self.incident_of(alert)
            page.told[incident] = worst_told(page.told[incident], told_of(alert))

    def restart_join_window(self, page: Page, now: float) -> None:
        page.opened_at = now

    def move(self, page: Page, label: str) -> None:
        """Gives it a new key, since a second trigger under the old one would wake nobody."""
        old, page.key = page.key, self._free(f"{page.first_key}#{label}")
        self.by_key[page.key] = self.by_key.pop(old)
        page.replaces.append(old)
        self._replaced.add(old)
        self._changed.add(old)

    def tell(self, page: Page, reason: Reason, now: float, about: Alert | None = None) -> None:
        page.told_at, page.destination, page.has_grown = now, self._destination, False
        alerts = (page.recovered if reason == "resolved" else page.members).values()
        ordered = sorted(alerts, key=lambda alert: (alert is not about, -alert.severity.rank))
        self._queue(Message(self._name, page.key, reason, now, tuple(ordered), page.grouped))

    def note_outcome(self, message: Message, taken: bool) -> None:
        page = self.by_key.get(message.key)
        if page and not message.closes_key and page.refused == taken:
            page.refused = not taken
            self._changed.add(page.key)

    def close_replaced(self, page: Page, alerts: Collection[Alert], now: float) -> None:
        for key in page.replaces:
            self._queue(Message(self._name, key, "superseded", now, tuple(alerts), page.grouped))
        self._replaced.difference_update(page.replaces)
        page.replaces = []
        self._changed.add(page.key)

    def close_ended(self, facts: RoutingFacts) -> None:
        shrunk = {}
        for key in [k for k in self.by_alert if k not in facts.open or k in facts.resolved]:
            page = self.by_alert.pop(key)
            name = f"{key[0]}/{key[1]}"
            del page.members[name]
            # One that vanished without resolving has moved to another shard.
            if key in facts.resolved:
                page.recovered[name] = facts.resolved[key]
            shrunk[page.key] = page
        for page in shrunk.values():
            self._changed.add(page.key)
            for incident in page.told.keys() - map(self.incident_of, page.members.values()):
                del page.told[incident]
                if self.by_incident.get(incident) is page:
                    del self.by_incident[incident]
            if not page.members:
                self._close(page, facts.now)

    def _close(self, page: Page, now: float) -> None:
        del self.by_key[page.key]
        self.groups.pop(page.first_key, None)
        self._replaced.difference_update(page.replaces)
        if page.recovered:
            self.tell(page, "resolved", now)
            self.close_replaced(page, page.recovered.values(), now)

    def _index(self, page: Page, alerts: Sequence[Alert]) -> None:
        """An incident that is new to the page counts as told; a known one is left as it is."""
        new = [alert for alert in alerts if self.incident_of(alert) not in page.told]
        page.told |= {self.incident_of(alert): told_of(alert) for alert in new}
        self.raise_told(page, new)
        for alert in alerts:
            self.by_alert[alert.key] = self.by_incident[self.incident_of(alert)] = page
        if page.grouped:
            self.groups[page.first_key] = page

    def _queue(self, message: Message) -> None:
        self._changed.add(message.key)
        self._backlog.add(message)
        self._messages.append(message)

    def _free(self, key: str) -> str:
        keys = (_within_limit(key if n == 1 else f"{key}#{n}") for n in count(1))
        return next(k for k in keys if k not in self.by_key and k not in self._replaced)


def _within_limit(key: str) -> str:
    if len(key.encode()) <= _MAX_KEY_BYTES:
        return key
    return f"{key.partition('/')[0]}/{sha256(key.encode()).hexdigest()}"
