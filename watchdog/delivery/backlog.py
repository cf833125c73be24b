"""One receiver's messages that are queued but not yet taken, and the chain alerts that were."""

from collections import deque
from collections.abc import Iterable, Iterator
from math import inf

from ..core.alerts import Alert, AlertKey
from ..state.outbox import Message


class Backlog:
    def __init__(self, stored: Iterable[Message]) -> None:
        self._unsent: dict[str, deque[Message]] = {}
        self._chain_alerts_taken: dict[AlertKey, Alert] = {}
        for message in stored:
            self.add(message)
        # When it stopped being empty, or a message was last taken. Messages from before a restart
        # count as overdue at once.
        self.moved_at = -inf

    def __bool__(self) -> bool:
        return bool(self._unsent)

    def __contains__(self, key: str) -> bool:
        return key in self._unsent

    def __iter__(self) -> Iterator[Message]:
        return (message for messages in self._unsent.values() for message in messages)

    def add(self, message: Message) -> None:
        if not self._unsent:
            self.moved_at = message.time
        self._unsent.setdefault(message.key, deque()).append(message)

    def remove(self, message: Message, taken: bool, now: float) -> None:
        self._unsent[message.key].popleft()
        if not self._unsent[message.key]:
            del self._unsent[message.key]
        if taken:
            self.moved_at = now
            if not message.closes_key:
                self.note_taken(message.alerts)

    def note_taken(self, alerts: Iterable[Alert]) -> None:
        self._chain_alerts_taken |= {a.key: a for a in alerts if not a.place.feed}

    def forget_taken(self) -> None:
        self._chain_alerts_taken = {}

    def was_taken(self, chain_alert: Alert) -> bool:
        """It stays true after the alert has resolved, for the chain's `recovery_grace`."""
        taken = self._chain_alerts_taken.get(chain_alert.key)
        if taken is None or taken.started != chain_alert.started:
            return False
        return taken.severity.rank >= chain_alert.severity.rank
