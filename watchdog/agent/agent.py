"""The running agent. Every change passes through `commit`, which stores it and then sends it."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from .. import net
from ..chains.heads import follow_heads
from ..clock import Clock
from ..config.process import Shard
from ..core.alerts import Transition
from ..core.cursor import Cursor
from ..core.engine import Answer
from ..core.memory import Saved
from ..core.observations import Moment
from ..delivery.courier import Attempt
from ..delivery.dispatcher import Dispatcher
from ..delivery.receivers.base import Sender
from ..oracles import runbook
from ..rulebook.model import Rulebook
from ..state.store import Store
from ..web.agent_state import AgentState
from .ping import ping_forever
from .recorder import Recorder
from .supervisor import Supervisor
from .ticker import Ticker
from .wiring import Wiring

# Memory that has caused no alert is written at once for this many subjects, and otherwise as
# soon as that keeps to this many a second. A restart reads the logs since then again.
_SAVES_A_SECOND = 20
_LONGEST_UNSAVED = 30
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
        self.wiring = Wiring(book, self.commit, clock)
        self.supervisor = Supervisor(clock)
        self._reload_error: str | None = None
        self._store = store
        self._announce = announce
        self._shard = shard
        self._dispatcher = Dispatcher(store, self._note_attempt, clock)
        self._recorder = Recorder(store, clock)
        self._stored = store.load(store.subjects), store.load(store.cursors)
        self._session = net.new_session()
        self._own_url = ""
        self._cursors: dict[str, Cursor] = {}
        self._counts: Counter[tuple[str, str]] = Counter()
        self._ticker = Ticker(clock)
        self._saved_at = clock.now()

    def start(self, own_url: str) -> None:
        self._own_url = own_url
        self._resume(*self._stored)
        self._stored = {}, {}

    def reload_failed(self, error: str) -> None:
        self._reload_error = error

    async def reload(self, book: Rulebook) -> None:
        self._reload_error = None
        old, new = self.wiring, Wiring(book, self.commit, self._clock)
        await self.supervisor.stop()
        await old.close()
        # Couriers report until the last moment, so the hand-over has no await in it.
        old.engine.note_clock(self._clock.moment())
        self._stage_memory()
        self.wiring = new
        self._resume(
            {monitor.key: monitor.saved() for monitor in old.engine.monitors}, self._cursors
        )

    async def stop(self) -> None:
        await self.supervisor.stop()
        await self._dispatcher.close(_FLUSH_SECONDS)
        self._stage_memory()
        self._store.commit(self._clock.wall())
        await self._recorder.close()
        await self.wiring.close()
        await self._session.close()

    def commit(self, transitions: Sequence[Transition]) -> None:
        now, store = self._clock.wall(), self._store
        if transitions or self._is_time_to_save():
            self._stage_memory()
        transitions = self._dispatcher.stage(self.wiring.engine, transitions)
        for transition in transitions:
            store.record(transition, now)
            self._counts[transition.alert.kind, transition.status] += 1
        store.commit(now)
        self._dispatcher.send_staged()
        for transition in transitions:
            self._announce(transition)
        if self.wiring.engine.is_restless():
            self._ticker.hurry()

    def view(self) -> AgentState:
        return AgentState(
            at=self._clock.moment(),
            shard=self._shard,
            engine=self.wiring.engine,
            watchers=self.wiring.watchers,
            pollers=self.wiring.pollers,
            dispatcher=self._dispatcher,
            store=self._store,
            transitions=self._counts,
            restarts=self.supervisor.restarts,
            crashing=self.supervisor.crashing(),
            ticked_at=self._ticker.ticked_at,
            reload_error=self._reload_error,
        )

    def _resume(self, saved: Mapping[str, Saved], cursors: Mapping[str, Cursor]) -> None:
        wiring, book = self.wiring, self.wiring.book
        ours = {key: state for key, state in saved.items() if key not in book.foreign}
        transitions = wiring.engine.start(ours, self._clock.moment())
        self._recorder.follow(wiring.engine)
        for key in saved.keys() - (
            {monitor.key for monitor in wiring.engine.monitors} - book.foreign
        ):
            self._store.subjects.staged[key] = None
        for watcher in wiring.watchers:
            watcher.resume_from(cursors.get(watcher.cursor_key))
        self._cursors = {w.cursor_key: w.cursor for w in wiring.watchers if w.cursor}
        self._store.cursors.staged.update(dict.fromkeys(cursors.keys() - self._cursors.keys()))
        shard = str(self._shard.number) if self._shard.total > 1 else ""
        url = (book.settings.external_url or self._own_url).rstrip("/")
        sender = Sender(
            self._session,
            self._clock,
            book.settings.runbook_url or f"{url}/runbook",
            shard,
            runbook(),
            url,
        )
        self._dispatcher.configure(book.receivers, sender)
        self.commit(transitions)
        self._start_loops()

    def _start_loops(self) -> None:
        wiring, start = self.wiring, self.supervisor.start
        start("tick", self._tick_forever)
        start("history", self._recorder.record_forever)
        for watcher in wiring.watchers:
            start(f"poll {watcher.name}", watcher.poll_forever)
            start(f"events {watcher.name}", watcher.scan_forever)
            for relayers in watcher.relayers:
                start(f"relayers {relayers.name}", relayers.look_forever)
            settings = watcher.reader.chain.settings
            if settings.ws:
                follow = partial(
                    follow_heads, settings.ws, settings.headers, settings.max_head_age, watcher.wake
                )
                start(f"heads {watcher.name}", follow)
        for poller in wiring.pollers:
            run = partial(poller.run, self._session, self._note_quotes)
            start(f"venue {poller.name}", run)
        for name, route in self._dispatcher.routes.items():
            if route.receiver.mirrors:
                start(f"resend {name}", partial(self._dispatcher.mirror, name))
        if wiring.book.settings.heartbeat_url:
            ping = partial(
                ping_forever, self._session, wiring.book, lambda: self.view().can_alert()
            )
            start("heartbeat", ping)

    def _is_time_to_save(self) -> bool:
        wait = self.wiring.engine.count_changes() / _SAVES_A_SECOND
        return wait <= 1 or self._clock.now() - self._saved_at >= min(wait, _LONGEST_UNSAVED)

    def _stage_memory(self) -> None:
        """Cursors and what their events caused are staged together, so neither is ever ahead."""
        self._saved_at = self._clock.now()
        self._store.subjects.staged.update(self.wiring.engine.take_changes())
        for watcher in self.wiring.watchers:
            if watcher.cursor and watcher.cursor is not self._cursors.get(watcher.cursor_key):
                key = watcher.cursor_key
                self._store.cursors.staged[key] = self._cursors[key] = watcher.cursor

    async def _tick_forever(self) -> None:
        """Does what only the clock causes: expiring quotes, reminders and the end of waits."""
        while True:
            at, wiring = self._clock.moment(), self.wiring
            self.commit(wiring.engine.tick(at) + wiring.storage.written(self._store.error, at))
            if awaited := wiring.engine.awaited_references():
                for poller in wiring.pollers:
                    poller.hurry(awaited)
            self._ticker.ticked_at = at.now
            for watcher in wiring.watchers:
                watcher.follow_deadline()
            await self._ticker.wait()

    def _note_quotes(self, answers: list[Answer], at: Moment) -> None:
        self.wiring.engine.observe_quotes(answers, at)
        self._ticker.hurry()

    def _note_attempt(self, attempt: Attempt) -> None:
        at, message, fault = self._clock.moment(), attempt.message, attempt.fault
        transitions = []
        if monitor := self.wiring.receivers.get(message.receiver):
            if fault is None:
                transitions = monitor.delivered(at)
            else:
                title, wait = attempt.title, None if fault.final else fault.wait or 0
                transitions = monitor.failed(
                    title, message.severity, str(fault), wait, at, fault.is_denial
                )
        if transitions:
            self.commit(transitions)
        else:
            self._store.commit(at.wall)
