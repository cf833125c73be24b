"""Keeps loops running: one that crashes is logged, counted and started again."""

import asyncio
import logging
from collections import Counter
from collections.abc import Awaitable, Callable

from ..clock import Clock

log = logging.getLogger(__name__)
_MAX_PAUSE = 30.0
_STOP_SECONDS = 2.0
# A task that has run this long since its last crash counts as healthy again.
_PROBATION = 60.0


class Supervisor:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.restarts: Counter[str] = Counter()
        self._crashed_at: dict[str, float] = {}
        self._tasks: list[asyncio.Task[None]] = []

    def start(self, name: str, loop: Callable[[], Awaitable[None]]) -> None:
        self._tasks.append(asyncio.create_task(self._keep_running(name, loop), name=name))

    async def stop(self) -> None:
        tasks, self._tasks = self._tasks, []
        for task in tasks:
            task.cancel()
        # A task that will not end must not stop a reload or a shutdown with it.
        if tasks:
            await asyncio.wait(tasks, timeout=_STOP_SECONDS)

    def crashing(self) -> list[str]:
        return [
            name for name, at in self._crashed_at.items() if self._clock.now() - at < _PROBATION
        ]

    async def _keep_running(self, name: str, loop: Callable[[], Awaitable[None]]) -> None:
        pause = 0.0
        while True:
            try:
                return await loop()
            except Exception:
                log.exception("%s crashed and will be restarted", name)
            pause = min(_MAX_PAUSE, 2 * pause) if pause and name in self.crashing() else 0.5
            self.restarts[name] += 1
            self._crashed_at[name] = self._clock.now()
            await asyncio.sleep(pause)
