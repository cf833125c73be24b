"""What the watchers need from a chain of any kind."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic

from ..chains.pool import N, Pool
from ..clock import Clock
from ..core.cursor import Cursor
from ..core.observations import Event, Head, Snapshot
from ..rulebook.model import Chain

Found = list[tuple[str, Event]]
_MAX_SUSPICION = 30.0


class Reader(ABC, Generic[N]):
    def __init__(self, chain: Chain, nodes: Sequence[N], clock: Clock) -> None:
        settings = chain.settings
        self.chain = chain
        self.pool = Pool(
            nodes, settings.poll, min(_MAX_SUSPICION, settings.max_head_age / 4), clock
        )
        self._last: Snapshot | None = None

    async def snapshot(self) -> Snapshot:
        """Every feed at one block. Raises ChainError."""
        _, self._last = await self.pool.read(self._read_unless_known)
        return self._last

    async def _read_unless_known(self, node: N, head: Head) -> Snapshot:
        if self._last and self._last.head == head:
            return self._last
        return await self._read(node, head)

    @abstractmethod
    async def _read(self, node: N, head: Head) -> Snapshot: ...

    @abstractmethod
    async def events(self, cursor: Cursor | None, head: Head) -> tuple[Found, Cursor]:
        """What happened after `cursor`, as far towards `head` as one scan goes."""
