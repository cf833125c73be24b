"""Joins routes, the outbox and couriers. A message goes to the store before it is sent."""

import asyncio
import logging
from collections.abc import Callable, Mapping, Sequence
from itertools import count

from ..clock import Clock
from ..core.alerts import Alert, Transition
from ..core.engine import Engine
from ..state.outbox import Message
from ..state.silences import Silence
from ..state.store import Store
from . import wording
from .courier import Attempt, Courier
from .matching import matches
from .receivers.base import Receiver, Sender
from .route import Route, Situation

log = logging.getLogger(__name__)


class Dispatcher:
    def __init__(self, store: Store, report: Callable[[Attempt], None], clock: Clock) -> None:
        self._clock = clock
        self.routes: dict[str, Route] = {}
        self.couriers: dict[str, Courier] = {}
        self.silences: list[Silence] = []
        self._store = store
        self._report = report
        self._stored_pages = store.load(store.pages)
        self._ready = list(store.load(store.outbox).items())
        self._numbers = count(max((number for number, _ in self._ready), default=0) + 1)

    def configure(self, receivers: Mapping[str, Receiver], sender: Sender) -> None:
        for name, receiver in receivers.items():
            if name not in self.routes:
                pages = [page for page in self._stored_pages.values() if page.receiver == name]
                self.routes[name] = Route(name, receiver, pages, sender.shard)
                self.couriers[name] = Courier(receiver, sender, self._finish)
            self.routes[name].receiver = receiver
            self.couriers[name].readdress(receiver, sender)
        for name, route in self.routes.items():
            route.retired = name not in receivers
        # Addresses are secrets and are not stored, so these cannot be reached any more.
        for key, page in self._stored_pages.items():
            if page.receiver not in receivers:
                log.warning("%s is gone from the rules; close %s there", page.receiver, page.key)
                self._store.pages.staged[key] = None
        self._stored_pages = {}

    def stage(self, engine: Engine, transitions: Sequence[Transition]) -> Sequence[Transition]:
        """Works out what each receiver must be told, for the store's next commit.

        Returns the transitions to record and print.
        """
        now = self._clock.now()
        resolved = [step.alert for step in transitions if step.status == "resolved"]
        situation = Situation(
            now,
            engine.open_alerts(),
            resolved,
            self.is_silenced,
            lambda alert: engine.held_back_by(alert, now),
            lambda alert, within: engine.about_to_fire(alert, now, within),
            lambda receiver, key: key in self.couriers[receiver].lanes,
        )
        if situation.open:
            self.silences = self._store.silences(now)
        for name, route in list(self.routes.items()):
            if route.retired and not route.pages and not self.couriers[name].lanes:
                del self.routes[name], self.couriers[name]
                continue
            for message in route.update(situation):
                number = next(self._numbers)
                self._store.outbox.staged[number] = message
                self._ready.append((number, message))
            for key in route.changed:
                self._store.pages.staged[f"{name}\n{key}"] = route.pages.get(key)
            route.changed.clear()
        return transitions

    def is_stuck(self) -> bool:
        """Whether an alert waits and no receiver is taking messages."""
        couriers = self.couriers.values()
        return any(c.lanes for c in couriers) and all(c.error for c in couriers)

    def send_staged(self) -> None:
        ready, self._ready = self._ready, []
        for number, message in ready:
            if courier := self.couriers.get(message.receiver):
                courier.submit(number, message)
            else:
                self._drop(number, message)

    def is_silenced(self, alert: Alert) -> bool:
        return any(matches(alert, s.kinds, s.subjects) for s in self.silences)

    async def mirror(self, name: str) -> None:
        """Keeps a mirroring receiver's alerts from expiring. Runs for ever."""
        route, courier = self.routes[name], self.couriers[name]
        while True:
            sent = (page for key, page in route.pages.items() if key not in courier.lanes)
            await courier.resend(name, [alert for page in sent for alert in page.members.values()])
            await asyncio.sleep(route.receiver.repeat)

    async def close(self, grace: float) -> None:
        """What is not sent within `grace` stays in the outbox for the next start."""
        if tasks := self._tasks():
            await asyncio.wait(tasks, timeout=grace)
        for task in (tasks := self._tasks()):
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    def _tasks(self) -> list[asyncio.Task[None]]:
        return [task for courier in self.couriers.values() for task in courier.tasks]

    def _finish(self, attempt: Attempt) -> None:
        if attempt.is_last and attempt.number is not None:
            refusal = str(attempt.fault) if attempt.fault else None
            self._take_off(attempt.number, attempt.message, refusal)
        self._report(attempt)

    def _drop(self, number: int, message: Message) -> None:
        log.warning(
            "%s is gone from the rules; dropped %s", message.receiver, wording.title(message)
        )
        self._take_off(number, message, "removed from the rules")

    def _take_off(self, number: int, message: Message, refusal: str | None) -> None:
        title = wording.title(message)
        self._store.finish(number, message.receiver, title, refusal, self._clock.wall())
