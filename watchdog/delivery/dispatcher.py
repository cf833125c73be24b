"""Joins routes, the outbox and couriers. A message goes to the store before it is sent."""

import asyncio
import logging
from collections.abc import Callable, Mapping, Sequence
from itertools import count

from ..clock import Clock
from ..core.alerts import Alert, Transition
from ..core.engine import Engine
from ..state.outbox import Message, Page
from ..state.silences import Silence
from ..state.store import Store
from . import message_text
from .changes import ChangeDetector
from .courier import Attempt, Courier
from .facts import RoutingFacts
from .incidents import Pager
from .matching import Filter
from .receivers.base import Receiver, Sender
from .route import Route
from .stuck import is_stuck

log = logging.getLogger(__name__)

# What stdout has marked as `page` is stored as the pages of a receiver with no name.
_STDOUT = ""
# Without a transition, at most this many open alerts a second are compared with their pages.
_ALERTS_A_SECOND = 1000


class Dispatcher:
    def __init__(self, store: Store, report: Callable[[Attempt], None], clock: Clock) -> None:
        self._clock = clock
        self.routes: dict[str, Route] = {}
        self.couriers: dict[str, Courier] = {}
        self._silences: list[Silence] = []
        self._silence_filters: list[Filter] = []
        self._store = store
        self._report = report
        pages = store.load(store.pages).values()
        self._stored_pages = [page for page in pages if page.receiver != _STDOUT]
        self._pager = Pager({p.key: p.told[p.key] for p in pages if p.receiver == _STDOUT})
        self._changes = ChangeDetector()
        self._facts = RoutingFacts(0, {}, {}, self.is_silenced, lambda _: None, lambda *_: 0)
        self._ready = list(store.load(store.outbox).items())
        self._numbers = count(max((number for number, _ in self._ready), default=0) + 1)

    def configure(self, receivers: Mapping[str, Receiver], sender: Sender) -> None:
        for name, receiver in receivers.items():
            if name not in self.routes:
                pages = [page for page in self._stored_pages if page.receiver == name]
                unsent = [message for _, message in self._ready if message.receiver == name]
                now = self._clock.now()
                self.routes[name] = Route(name, receiver, sender.shard, now, pages, unsent)
                self.couriers[name] = Courier(receiver, sender, self._finish)
            self.couriers[name].readdress(receiver, sender)
        for name, route in self.routes.items():
            route.configure(receivers.get(name))
        # Addresses are secrets and are not stored, so these cannot be reached any more.
        for page in self._stored_pages:
            if page.receiver not in receivers:
                keys = ", ".join([*page.replaces, page.key])
                log.warning("%s is gone from the rules; close %s there", page.receiver, keys)
                self._stage_pages(page.receiver, {page.key: None})
        self._stored_pages = []

    def stage(self, engine: Engine, transitions: Sequence[Transition]) -> Sequence[Transition]:
        """Works out what each receiver must be told, for the store's next commit.

        Returns the transitions to record and print, with `page` marked.
        """
        now, last = self._clock.now(), self._facts
        rest = len(last.open) // _ALERTS_A_SECOND
        if not transitions and now < last.now + rest:
            return transitions
        facts = self._facts = RoutingFacts(
            now,
            engine.open_alerts(),
            {step.alert.key: step.alert for step in transitions if step.status == "resolved"},
            self.is_silenced,
            lambda alert: engine.held_back_by(alert, now),
            lambda alert, within: engine.about_to_fire(alert, now, within),
            lambda alert: engine.may_be_held_back(alert, now),
        )
        if facts.open or transitions:
            self._read_silences()
        self._remove_finished_routes()
        is_news, resized = self._changes.compare(facts, self._silences, bool(transitions))
        routes = [r for r in self.routes.values() if is_news or r.needs_update(resized, now)]
        fired = {step.alert.key: step.alert for step in transitions if step.status == "firing"}
        # An alert that fired and resolved within these transitions is still sent.
        if brief := {key: alert for key, alert in fired.items() if key not in facts.open}:
            earlier = {key: alert for key, alert in facts.resolved.items() if key not in brief}
            self._update(routes, facts._replace(open={**facts.open, **brief}, resolved=earlier))
            facts = facts._replace(resolved={k: a for k, a in facts.resolved.items() if k in brief})
        self._update(routes, facts)
        if is_news or self._pager.rising(resized):
            return self._mark_pages(transitions, facts)
        return transitions

    def _mark_pages(
        self, transitions: Sequence[Transition], facts: RoutingFacts
    ) -> list[Transition]:
        now, marked = facts.now, self._pager.mark(transitions, facts.open, self._clock.wall())
        for key, told in self._pager.take_changes().items():
            rung = Page(_STDOUT, key, False, now, now, "", told={key: told}) if told else None
            self._stage_pages(_STDOUT, {key: rung})
        return marked

    def _read_silences(self) -> None:
        if (silences := self._store.silences(self._clock.wall())) != self._silences:
            self._silences = silences
            self._silence_filters = [Filter(one.kinds, one.subjects) for one in silences]

    def _update(self, routes: Sequence[Route], facts: RoutingFacts) -> None:
        for route in routes:
            for message in route.update(facts):
                number = next(self._numbers)
                self._store.outbox.staged[number] = message
                self._ready.append((number, message))
            self._stage_pages(route.name, route.pages.take_changes())

    def _remove_finished_routes(self) -> None:
        for name, route in list(self.routes.items()):
            if route.retired and not route.pages.by_key and not route.backlog:
                del self.routes[name], self.couriers[name]

    def is_stuck(self) -> bool:
        """Whether an alert waits, and no receiver takes either it or the news of that failure."""
        return is_stuck(self.routes, self.couriers, self._facts._replace(now=self._clock.now()))

    def send_staged(self) -> None:
        ready, self._ready = self._ready, []
        for number, message in ready:
            if courier := self.couriers.get(message.receiver):
                courier.submit(number, message)
            else:
                self._drop(number, message)

    def is_silenced(self, alert: Alert) -> bool:
        return any(silence.matches(alert) for silence in self._silence_filters)

    async def mirror(self, name: str) -> None:
        """Keeps a mirroring receiver's alerts from expiring. Runs for ever."""
        route, courier = self.routes[name], self.couriers[name]
        while True:
            sent = (page for key, page in route.pages.by_key.items() if key not in route.backlog)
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
            # Staged together, so that no restart takes a refused trigger for a sent one.
            route = self.routes[attempt.message.receiver]
            route.note_outcome(attempt.message, attempt.fault is None, self._clock.now())
            self._stage_pages(route.name, route.pages.take_changes())
        self._report(attempt)

    def _stage_pages(self, receiver: str, pages: Mapping[str, Page | None]) -> None:
        for key, page in pages.items():
            self._store.pages.staged[f"{receiver}\n{key}"] = page

    def _drop(self, number: int, message: Message) -> None:
        log.warning(
            "%s is gone from the rules; dropped %s", message.receiver, message_text.title(message)
        )
        self._take_off(number, message, "removed from the rules")

    def _take_off(self, number: int, message: Message, refusal: str | None) -> None:
        title = message_text.title(message)
        self._store.finish(number, message.receiver, title, refusal, self._clock.wall())
