"""When the agent next does what only the clock causes. Each wake costs more than its work."""

import asyncio

from ..clock import Clock

_TICK = 0.25
_IDLE_TICK = 1.0


class Ticker:
    def __init__(self, clock: Clock) -> None:
        self.ticked_at = clock.now()
        self._clock = clock
        self._is_wanted = asyncio.Event()

    def hurry(self) -> None:
        """Makes the next tick the first that falls due, not the idle one."""
        self._is_wanted.set()

    async def wait(self) -> None:
        """Ticks keep to a grid, so that quotes which arrive together are combined once."""
        timer = asyncio.get_running_loop().call_later(_IDLE_TICK, self._is_wanted.set)
        try:
            await self._is_wanted.wait()
        finally:
            timer.cancel()
        if (waited := self._clock.now() - self.ticked_at) < _IDLE_TICK:
            await asyncio.sleep(_TICK - waited % _TICK)
        self._is_wanted.clear()
