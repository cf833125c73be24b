"""What the watchers need from a chain of any kind."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, NamedTuple

from ..chains.endpoints import Endpoints, N
from ..clock import Clock
from ..core.cursor import Cursor
from ..core.observations import Event, Head, Snapshot
from ..rulebook.model import Chain

Found = list[tuple[str, Event]]
_MAX_SUSPICION = 30.0


class Scan(NamedTuple):
    events: Found
    cursor: Cursor
    # Why some events are missing, though the scan went on.
    problem: str = ""


class Reader(ABC, Generic[N]):
    def __init__(self, chain: Chain, nodes: Sequence[N], clock: Clock) -> None:
        settings = chain.settings
        self.chain = chain
        self.endpoints = Endpoints(
            nodes, settings.poll, min(_MAX_SUSPICION, settings.max_head_age / 4), clock
        )

    async def snapshot(self, is_decisive: bool = False) -> Snapshot:
        """Every feed at one block. Raises ChainError."""
        return await self.endpoints.read(self._head, self._read, is_decisive)

    @property
    def wants_scan(self) -> bool:
        """Whether events are to be read at once, without waiting for the chain's `scan`."""
        return True

    @abstractmethod
    async def events(self, cursor: Cursor | None, head: Head) -> Scan:
        """What happened after `cursor`, as far towards `head` as one scan goes."""

    async def _head(self, node: N) -> Head:
        return await node.head()

    @abstractmethod
    async def _read(self, node: N, head: Head) -> Snapshot: ...
