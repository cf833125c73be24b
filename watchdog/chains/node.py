"""What the pool needs from an endpoint of any kind of chain."""

from abc import ABC, abstractmethod
from collections import Counter

from ..clock import Clock
from ..core.observations import Head
from ..redact import host_of

_DOUBLE_EVERY = 60


class Limit:
    """A size that a provider has refused. It grows back, as the refusal may have been a blip."""

    def __init__(self, ceiling: int, clock: Clock) -> None:
        self._clock = clock
        self._ceiling = self._value = ceiling
        self._lowered_at = 0.0

    @property
    def value(self) -> int:
        doublings = min(32, int(self._clock.now() - self._lowered_at) // _DOUBLE_EVERY)
        return min(self._ceiling, self._value << doublings)

    def lower(self, refused: int, allowed: int | None = None) -> None:
        smaller = allowed if allowed and allowed < refused else (refused + 1) // 2
        self._value, self._lowered_at = min(self.value, smaller), self._clock.now()

    def reset(self) -> None:
        """For when even the smallest request fails, so that size was not the cause."""
        self._value = self._ceiling


class Node(ABC):
    def __init__(self, url: str, timeout: float, clock: Clock) -> None:
        self.clock = clock
        self.name = host_of(url)
        self.requests: Counter[str] = Counter()
        self.errors = 0
        self.error: str | None = None
        self.last_head: Head | None = None
        self.failures = 0
        self.rest_until = 0.0
        self.throttled_until = 0.0
        self._timeout = timeout

    @abstractmethod
    async def head(self) -> Head:
        """Raises NodeError, as every request does."""

    @abstractmethod
    async def close(self) -> None: ...
