"""The real watchers, stepped by hand."""

from oracle_watchdog.agent.wiring import Wiring
from oracle_watchdog.clock import Clock

from .rules import rulebook
from .timeline import brief


class Watching:
    def __init__(self, document):
        self.history = []
        self.clock = Clock()
        self.wiring = Wiring(rulebook(document), self.history.extend, self.clock)
        self.engine = self.wiring.engine
        self.engine.start({}, self.clock.moment())
        (self.watcher,) = self.wiring.watchers

    async def step(self):
        before = len(self.history)
        await self.watcher.poll()
        await self.watcher.catch_up()
        return brief(self.history[before:])

    def reading(self, feed):
        return self.engine.feeds[f"o:{feed}"].reading

    def prices(self, feed):
        return [update.price for update in self.engine.feeds[f"o:{feed}"].memory.updates]

    def summary(self, kind):
        return next(t.alert.summary for t in reversed(self.history) if t.alert.kind == kind)
