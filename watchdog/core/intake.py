"""Takes in one feed's readings and events, and files its prices. `feed.py` judges them."""

from collections.abc import Iterable, Mapping, Sequence
from math import inf

from .alerts import Kind, Transition
from .checks.cache import fallback_used
from .checks.evidence import Evidence, gather, usable_time
from .checks.validity import invalid
from .memory import NEWS_SECONDS, Saved, Served, is_news
from .monitor import ContractMonitor
from .observations import (
    Change,
    Earlier,
    Event,
    Fallback,
    Head,
    Logged,
    Moment,
    Notice,
    Reading,
    ReadTime,
    Recovery,
    Reference,
    Update,
)
from .price_queue import PriceQueue
from .rules import FeedRule
from .stream import file_computed, file_logged, file_polled

_NEVER = ReadTime(Moment(-inf, -inf), Head(0, 0), 0)


class FeedIntake(ContractMonitor):
    def __init__(
        self, rule: FeedRule, references: Mapping[str, Reference], kinds: Iterable[Kind]
    ) -> None:
        key = f"feed/{rule.subject}"
        super().__init__(key, rule.subject, rule.place, rule.overrides, kinds, rule.source)
        self.rule = rule
        self.reading: Reading | None = None
        # The last poll that showed the feed, and whether any has been missed since.
        self.seen = _NEVER
        self._is_out_of_sight = False
        self._references = references
        self._arrivals = PriceQueue()
        # The update time of a price that was not positive. Its log must not raise INVALID again.
        self._invalid_at: float | None = None

    @property
    def read_at(self) -> float:
        return self.seen.at.now

    def restore(self, saved: Saved, at: Moment) -> list[Transition]:
        transitions = super().restore(saved, at)
        self._arrivals = PriceQueue(self.memory.updates)
        if not self.rule.is_rate:
            self.memory.rate = None
        return transitions

    def lost_sight(self, chain_time: float) -> None:
        """No poll has shown the feed since then."""
        self._is_out_of_sight = True
        if self.seen is _NEVER and self.memory.updates:
            time = max(chain_time, self.memory.updates[-1].appeared)
            self.seen = ReadTime(_NEVER.at, Head(0, time), time)

    def _evidence(self, reading: Reading, read: ReadTime, logs_through: float = inf) -> Evidence:
        memory, alerts = self.memory, self._tracker.alerts
        return gather(self.rule, reading, memory, alerts, self._references, read, logs_through)

    def _take_reading(self, reading: Reading, read: ReadTime) -> list[Served]:
        """Returns the prices that are news, as `_take_events` does."""
        if self._is_out_of_sight:
            self._regain_sight(read)
        previous, last_polled = self.reading, self.seen.head.time
        self.reading, self.seen = reading, read
        # A timestamp from the future becomes usable with no change in the reading.
        if reading == previous and Kind.INVALID not in self._tracker.alerts:
            return []
        if reading.identity and (previous is None or reading.identity != previous.identity):
            self._identify(reading.identity, read.head, reading.superseded)
        price, stream, head = reading.price, self.memory.updates, read.head
        if price is None or price <= 0:
            self._invalid_at = reading.updated_at
        elif reading.live:
            stood = previous is not None and previous.price is not None
            return file_computed(
                stream, Update(head.time, price), head, last_polled if stood else 0
            )
        elif (updated_at := usable_time(self.rule, reading.updated_at, read)) is not None:
            return file_polled(stream, Update(updated_at, price), head, last_polled)
        else:
            self._invalid_at = reading.updated_at
        return []

    def _regain_sight(self, read: ReadTime) -> None:
        """Prices are not compared across a stretch that logs will not fill in."""
        self._is_out_of_sight = False
        if read.chain_time - self.seen.chain_time > max(self.rule.jump.window, NEWS_SECONDS):
            self.memory.updates, self._arrivals = [], PriceQueue()
            self.reading, self.seen = None, _NEVER

    def _take_events(self, events: Sequence[Event], read: ReadTime) -> list[Served]:
        prices = []
        for event in events:
            if isinstance(event, Logged):
                if is_news(event.time, read.chain_time) and self._is_usable(event.update, read):
                    prices.append(event)
            elif isinstance(event, Earlier):
                self._note_source(event.event)
            elif isinstance(event, Change):
                self._note_change(event)
            elif isinstance(event, Notice):
                if is_news(event.time, read.chain_time):
                    self._flag_notice(event)
            else:
                self._note_source(event)
                if isinstance(event, Fallback) and is_news(event.time, read.chain_time):
                    self._flag(Kind.CACHE_FALLBACK, fallback_used(self.rule, event))
        return file_logged(self.memory.updates, prices, read.head)

    def _is_usable(self, logged: Update, read: ReadTime) -> bool:
        """Raises INVALID for a logged price that is not, unless a poll has done so."""
        if logged.price > 0 and usable_time(self.rule, logged.time, read):
            return True
        if logged.time != self._invalid_at:
            self._flag(
                Kind.INVALID, invalid(self._evidence(Reading(logged.price, logged.time), read))
            )
        return False

    def _note_source(self, event: Fallback | Recovery) -> None:
        self.memory.fallback = event if isinstance(event, Fallback) else None
        self._mark_changed()
