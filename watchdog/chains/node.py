"""What the pool needs from an endpoint of any kind of chain."""

import time
from abc import ABC, abstractmethod
from collections import Counter

from ..core.observations import Head
from ..redact import host_of

_RETRY_FULL_SIZE_AFTER = 900


class Limit:
    """A size that a provider has been seen to refuse. It is forgotten, as limits change."""

    def __init__(self, ceiling: int) -> None:
        self._ceiling = self._value = ceiling
        self._lowered_at = 0.0

    @property
    def value(self) -> int:
        if time.monotonic() - self._lowered_at > _RETRY_FULL_SIZE_AFTER:
            self._value = self._ceiling
        return self._value

    def lower(self, refused: int, allowed: int | None = None) -> None:
        smaller = allowed if allowed and allowed < refused else (refused + 1) // 2
        self._value, self._lowered_at = min(self._value, smaller), time.monotonic()


class Node(ABC):
    def __init__(self, url: str, timeout: float) -> None:
        self.name = host_of(url)
        self.requests: Counter[str] = Counter()
        self.errors = 0
        self.error: str | None = None
        self.last_head: Head | None = None
        self.failures = 0
        self.rest_until = 0.0
        self.throttled_until = 0.0
        self._url = url
        self._timeout = timeout

    @abstractmethod
    async def head(self) -> Head:
        """Raises NodeError, as every request does."""

    @abstractmethod
    async def close(self) -> None: ...
