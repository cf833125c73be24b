"""A timeline whose history is recorded in a real state file."""

from oracle_watchdog.agent.recorder import Recorder
from oracle_watchdog.history.service_levels import service_levels
from oracle_watchdog.state.store import Store

from .timeline import Timeline


class Recording(Timeline):
    """It is also the recorder's clock, which stands at the last moment that was asked for."""

    def __init__(self, path, sources=0, *, at=0, **settings):
        super().__init__(sources, **settings)
        self.path, self.store = path, Store(path)
        self.engine.start(self.store.load(self.store.subjects), self.moment(at))
        self.recorder = Recorder(self.store, self)
        self.recorder.follow(self.engine)

    def moment(self, at):
        self._moment = super().moment(at)
        return self._moment

    def wall(self):
        return self._moment.wall

    async def flush(self):
        self.store.subjects.staged |= self.engine.take_changes()
        for transition in self.history:
            self.store.record(transition, transition.time)
        self.history.clear()
        self.store.commit(self.wall())
        await self.recorder.flush()

    async def stop(self):
        await self.flush()
        await self.recorder.close()
        self.store.close()

    async def report(self, at, last=30 * 86400):
        await self.flush()
        return service_levels(self.path, last, self.moment(at).wall)

    async def levels(self, at, *names, **period):
        (row,) = (await self.report(at, **period))["feeds"]
        return tuple(row.get(f"{name}_seconds", row.get(name)) for name in names)
