"""What a provider allows, learned from what it refuses: sizes, and requests a second."""

import asyncio
import re
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from math import inf
from typing import TypeVar

from ..clock import Clock
from .faults import Fault, NodeError, stated_range

T = TypeVar("T")

_FIRST_GROWTH, _SLOWEST_GROWTH = 4, 60
_FORGET_AFTER = 300
_BELIEVE_FOR = 3600
# A second, and a little for jitter on the way to the provider.
_WINDOW = 1.05
_UNLIMITED = 2**16
# A longer Retry-After is for `Endpoints` to honour, with another endpoint.
_LONGEST_PAUSE = 2
_MAX_WORDINGS = 64


class Limit:
    """A size that a provider has refused. It grows back, as the refusal may have been a blip."""

    def __init__(self, ceiling: int, clock: Clock) -> None:
        self._clock = clock
        self._ceiling = self._value = ceiling
        self._lowered_at = -inf
        self._double_every = _FIRST_GROWTH
        self._stated: int | None = None

    @property
    def value(self) -> int:
        if self._value == self._ceiling:
            return self._value
        doublings = int(self._clock.now() - self._lowered_at) // self._double_every
        return min(self._ceiling, self._value << min(32, doublings))

    def lower(self, refused: int, allowed: int | None = None) -> None:
        smaller = allowed if allowed and allowed < refused else (refused + 1) // 2
        self._value, now = min(self.value, smaller), self._clock.now()
        if now - self._lowered_at > _FORGET_AFTER:
            self._double_every = _FIRST_GROWTH
        elif now - self._lowered_at >= self._double_every:
            # It grew and was refused again, so the limit is real and is tested less often.
            self._double_every = min(_SLOWEST_GROWTH, 4 * self._double_every)
        self._lowered_at = now

    def lower_to_stated(self, refused: int, stated: int | None) -> None:
        """A limit that the provider names twice is seldom tested again, as each test is billed."""
        self.lower(refused, stated)
        if stated == self._stated == self._value:
            self._double_every = _BELIEVE_FOR
        self._stated = stated

    def reset(self) -> None:
        """For when even the smallest request fails, so that size was not the cause."""
        self._value = self._ceiling


class Pace:
    """Any refusal in a burst may be a rate limit. Asking again after a quiet second tells."""

    def __init__(self, clock: Clock) -> None:
        self.rate = Limit(_UNLIMITED, clock)
        self._clock = clock
        self._sent: deque[float] = deque()
        self._queue = asyncio.Lock()
        self._quiet_until = -inf
        # The refusals that a pause did not cure, and when.
        self._incurable: dict[str, float] = {}

    async def send(self, request: Callable[[], Awaitable[T]], is_optional: bool = False) -> T:
        """An optional request waits its turn, but its refusal makes no other request wait."""
        pauses = 0
        while True:
            await self._wait_for_a_turn()
            burst, sent_at = len(self._sent), self._clock.now()
            self._sent.append(sent_at)
            try:
                return await request()
            except NodeError as error:
                if is_optional or not self._is_worth_a_pause(error, burst, pauses):
                    if pauses:
                        self._give_up(error)
                    raise
                with suppress(ValueError):
                    self._sent.remove(sent_at)
                if burst:
                    self.rate.lower(burst + 1, burst)
                self._quiet_until = self._clock.now() + max(_WINDOW, error.retry_after or 0)
                pauses += 1

    async def _wait_for_a_turn(self) -> None:
        # First come, first served, so that a long log scan cannot starve the polls.
        async with self._queue:
            if (quiet := self._quiet_until - self._clock.now()) > 0:
                await asyncio.sleep(quiet)
            while self._sent:
                left = self._sent[0] + _WINDOW - self._clock.now()
                if left > 0 and len(self._sent) < self.rate.value:
                    return
                if left > 0:
                    await asyncio.sleep(left)
                if self._sent:
                    self._sent.popleft()

    def _is_worth_a_pause(self, error: NodeError, burst: int, pauses: int) -> bool:
        if error.status is None or (error.retry_after or 0) > _LONGEST_PAUSE or pauses > 2:
            return False
        if error.fault in (Fault.REVERTED, Fault.BEHIND) or stated_range(str(error)):
            return False
        if error.fault is Fault.THROTTLED:
            return burst > 0
        tried_at = self._incurable.get(_wording(error), -inf)
        return burst > pauses and self._clock.now() - tried_at > _FORGET_AFTER

    def _give_up(self, error: NodeError) -> None:
        if error.fault is Fault.THROTTLED:
            return
        self.rate.reset()
        if len(self._incurable) > _MAX_WORDINGS:
            self._incurable.clear()
        self._incurable[_wording(error)] = self._clock.now()


def _wording(error: NodeError) -> str:
    """Without the block numbers and request ids that differ each time."""
    return re.sub(r"\w*\d\w*", "", str(error))
