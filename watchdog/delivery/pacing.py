"""Whose turn it is to send to one receiver: urgent keys first, and no faster than it allows."""

import asyncio
from collections import OrderedDict
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from math import inf

from ..clock import Clock
from .receivers.base import Pace


class Turnstile:
    def __init__(self, pace: Pace, clock: Clock) -> None:
        self._pace = pace
        self._clock = clock
        # Taking from the front of a plain dict gets slower with each key that was taken.
        self._urgent: OrderedDict[str, asyncio.Future[None]] = OrderedDict()
        self._ordinary: OrderedDict[str, asyncio.Future[None]] = OrderedDict()
        self._sending = 0
        # When the sends so far would have ended, had they been evenly spaced.
        self._paid_until = -inf
        self._rest_until = -inf
        self._timer: asyncio.Handle | None = None

    @asynccontextmanager
    async def turn(self, key: str, is_urgent: bool) -> AsyncIterator[None]:
        admitted = asyncio.get_running_loop().create_future()
        (self._urgent if is_urgent else self._ordinary)[key] = admitted
        self._admit_after(0)
        try:
            await admitted
            yield
        finally:
            if not admitted.cancelled():
                self._sending -= 1
                self._admit_after(0)

    def hurry(self, key: str) -> None:
        if key in self._ordinary:
            self._urgent[key] = self._ordinary.pop(key)

    def rest(self, seconds: float) -> None:
        self._rest_until = max(self._rest_until, self._clock.now() + seconds)

    def start_afresh(self, pace: Pace) -> None:
        """A new address has not asked for any rest."""
        self._pace, self._paid_until, self._rest_until = pace, -inf, -inf
        if self._urgent or self._ordinary:
            self._admit_after(0)

    def _admit_after(self, seconds: float) -> None:
        """Never at once, so that messages queued together are ranked together."""
        if self._timer:
            self._timer.cancel()
        loop = asyncio.get_running_loop()
        self._timer = (
            loop.call_later(seconds, self._admit) if seconds else loop.call_soon(self._admit)
        )

    def _admit(self) -> None:
        pace, now = self._pace, self._clock.now()
        while self._sending < pace.at_once and (queue := self._urgent or self._ordinary):
            opens_at = max(self._rest_until, self._paid_until - (pace.burst - 1) * pace.interval)
            if opens_at - now > 0.001:
                self._admit_after(opens_at - now)
                return
            _, admitted = queue.popitem(last=False)
            if not admitted.cancelled():
                self._paid_until = max(self._paid_until, now) + pace.interval
                self._sending += 1
                admitted.set_result(None)
