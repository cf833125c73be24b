"""The running agent. Every change passes through `commit`, which stores it and then sends it."""

import asyncio
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from .. import net
from ..chains.heads import follow_heads
from ..clock import Clock
from ..config.process import Shard
from ..core.alerts import Transition
from ..core.cursor import Cursor
from ..core.memory import Saved
from ..core.runbook import STEPS
from ..delivery.courier import Attempt
from ..delivery.dispatcher import Dispatcher
from ..delivery.receivers.base import Sender
from ..rulebook.model import Rulebook
from ..state.store import Store
from ..web.view import View
from .heartbeat import ping_forever
from .supervisor import Supervisor
from .watch import Watch

_TICK = 0.25
_FLUSH_SECONDS = 3.0


class Agent:
    def __init__(
        self,
        book: Rulebook,
        store: Store,
        shard: Shard,
        announce: Callable[[Transition], None],
        clock: Clock,
    ) -> None:
        """Call it inside the event loop."""
        self._clock = clock
        self.watch = Watch(book, self.commit, clock)
        self.supervisor = Supervisor(clock)
        self._reload_error: str | None = None
        self._store = store
        self._announce = announce
        self._shard = shard
        self._dispatcher = Dispatcher(store, self._note_attempt, clock)
        self._stored = store.load(store.subjects), store.load(store.cursors)
        self._session = net.new_session()
        self._own_runbook = ""
        self._cursors: dict[str, Cursor] = {}
        self._counts: Counter[tuple[str, str]] = Counter()
        self._ticked_at = self._clock.now()

    def start(self, own_runbook: str) -> None:
        self._own_runbook = own_runbook
        self._resume(*self._stored)
        self._stored = {}, {}

    def reload_failed(self, error: str) -> None:
        self._reload_error = error

    async def reload(self, book: Rulebook) -> None:
        self._reload_error = None
        old, new = self.watch, Watch(book, self.commit, self._clock)
        await self.supervisor.stop()
        await old.close()
        # Couriers report until the last moment, so the hand-over has no await in it.
        self.watch = new
        self._resume(
            {monitor.key: monitor.saved() for monitor in old.engine.monitors}, self._cursors
        )

    async def stop(self) -> None:
        await self.supervisor.stop()
        await self._dispatcher.close(_FLUSH_SECONDS)
        self._store.commit(self._clock.wall())
        await self.watch.close()
        await self._session.close()

    def commit(self, transitions: Sequence[Transition]) -> None:
        now, store = self._clock.wall(), self._store
        self._stage_memory()
        transitions = self._dispatcher.stage(self.watch.engine, transitions)
        for transition in transitions:
            store.record(transition, now)
            self._counts[transition.alert.kind, transition.status] += 1
        store.commit(now)
        self._dispatcher.send_staged()
        for transition in transitions:
            self._announce(transition)

    def view(self) -> View:
        return View(
            at=self._clock.moment(),
            shard=self._shard,
            engine=self.watch.engine,
            watchers=self.watch.watchers,
            pollers=self.watch.pollers,
            dispatcher=self._dispatcher,
            store=self._store,
            transitions=self._counts,
            restarts=self.supervisor.restarts,
            crashing=self.supervisor.crashing(),
            ticked_at=self._ticked_at,
            reload_error=self._reload_error,
        )

    def _resume(self, saved: Mapping[str, Saved], cursors: Mapping[str, Cursor]) -> None:
        watch, book = self.watch, self.watch.book
        ours = {key: state for key, state in saved.items() if key not in book.foreign}
        transitions = watch.engine.start(ours, self._clock.moment())
        for key in saved.keys() - (
            {monitor.key for monitor in watch.engine.monitors} - book.foreign
        ):
            self._store.subjects.staged[key] = None
        for watcher in watch.watchers:
            watcher.resume_from(cursors.get(watcher.cursor_key))
        self._cursors = {w.cursor_key: w.cursor for w in watch.watchers if w.cursor}
        self._store.cursors.staged.update(dict.fromkeys(cursors.keys() - self._cursors.keys()))
        shard = str(self._shard.number) if self._shard.total > 1 else ""
        sender = Sender(
            self._session,
            self._clock,
            book.settings.runbook_url or self._own_runbook,
            shard,
            STEPS,
        )
        self._dispatcher.configure(book.receivers, sender)
        self.commit(transitions)
        self._start_loops()

    def _start_loops(self) -> None:
        watch, start = self.watch, self.supervisor.start
        start("tick", self._tick_forever)
        for watcher in watch.watchers:
            start(f"poll {watcher.name}", watcher.poll_forever)
            start(f"events {watcher.name}", watcher.scan_forever)
            settings = watcher.reader.chain.settings
            if settings.ws:
                follow = partial(follow_heads, settings.ws, settings.max_head_age, watcher.wake)
                start(f"heads {watcher.name}", follow)
        for poller in watch.pollers:
            run = partial(poller.run, self._session, watch.engine.observe_quotes)
            start(f"venue {poller.name}", run)
        for name, route in self._dispatcher.routes.items():
            if route.receiver.mirrors:
                start(f"resend {name}", partial(self._dispatcher.mirror, name))
        if watch.book.settings.heartbeat_url:
            ping = partial(ping_forever, self._session, watch.book, lambda: self.view().can_alert())
            start("heartbeat", ping)

    def _stage_memory(self) -> None:
        """Cursors and what their events caused are staged together, so neither is ever ahead."""
        self._store.subjects.staged.update(self.watch.engine.take_changes())
        for watcher in self.watch.watchers:
            if watcher.cursor and watcher.cursor is not self._cursors.get(watcher.cursor_key):
                key = watcher.cursor_key
                self._store.cursors.staged[key] = self._cursors[key] = watcher.cursor

    async def _tick_forever(self) -> None:
        """Does what only the clock causes: expiring quotes, reminders and the end of waits."""
        while True:
            at, watch = self._clock.moment(), self.watch
            self.commit(watch.engine.tick(at) + watch.storage.written(self._store.error, at))
            self._ticked_at = at.now
            await asyncio.sleep(_TICK)

    def _note_attempt(self, attempt: Attempt) -> None:
        at, message, fault = self._clock.moment(), attempt.message, attempt.fault
        transitions = []
        if monitor := self.watch.receivers.get(message.receiver):
            if fault is None:
                transitions = monitor.delivered(at)
            else:
                title, wait = attempt.title, None if fault.final else fault.wait or 0
                transitions = monitor.failed(title, message.severity, str(fault), wait, at)
        if transitions:
            self.commit(transitions)
        else:
            self._store.commit(at.wall)
