"""The real watchers, stepped by hand."""

from pydantic import TypeAdapter

from oracle_watchdog.agent.wiring import Wiring
from oracle_watchdog.clock import Clock
from oracle_watchdog.state.forms import StoredSubject

from .rules import rulebook
from .timeline import brief


class Watching:
    def __init__(self, document, saved=None):
        self._document, self._successors = document, []
        self.history = []
        self.clock = Clock()
        self.wiring = Wiring(rulebook(document), self.history.extend, self.clock)
        self.engine = self.wiring.engine
        self.engine.start(saved or {}, self.clock.moment())
        (self.watcher,) = self.wiring.watchers

    def restarted(self):
        """A new start from what this one would have stored."""
        form = TypeAdapter(dict[str, StoredSubject])
        stored = form.dump_json({monitor.key: monitor.saved() for monitor in self.engine.monitors})
        self._successors.append(after := Watching(self._document, form.validate_json(stored)))
        after.watcher.resume_from(self.watcher.cursor)
        return after

    async def close(self):
        await self.wiring.close()
        for successor in self._successors:
            await successor.close()

    async def step(self):
        before = len(self.history)
        await self.watcher.poll()
        await self.watcher.catch_up()
        return brief(self.history[before:])

    async def look(self):
        """A step, and then a look at the relayers."""
        before = len(self.history)
        await self.step()
        for relayers in self.watcher.relayers:
            await relayers.look()
        return brief(self.history[before:])

    def reading(self, feed):
        return self.engine.feeds[f"o:{feed}"].reading

    def prices(self, feed):
        return [update.price for update in self.engine.feeds[f"o:{feed}"].memory.updates]

    def summary(self, kind):
        return next(t.alert.summary for t in reversed(self.history) if t.alert.kind == kind)
