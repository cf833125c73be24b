"""Notices a provider that answers log queries with nothing, by the updates that polls saw."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import Any, NamedTuple

from ..chains.evm import EvmNode
from ..chains.log_queries import LogFilter
from ..chains.withheld import check_for_withheld_logs, missing_logs
from ..clock import Clock
from ..core.cursor import Cursor
from ..core.observations import Head, Reading, Snapshot
from ..oracles.evm import EvmOracle

_MAX_PENDING = 64
# A contract that was shown to emit nothing is not asked about again for this long.
_SILENT_FOR = 600


class _Updates(NamedTuple):
    blocks: range
    # The update time that a poll saw, by subject.
    times: Mapping[str, float]


class ExpectedLogs:
    def __init__(self, oracles: Sequence[EvmOracle[Any, Any]], clock: Clock) -> None:
        self._clock = clock
        self._oracle_of = {feed.subject: oracle for oracle in oracles for feed in oracle.feeds}
        # Whose log answers for a subject: its own price's, or else any of its oracle's.
        self._source = {s: s if o.logs_prices else o.name for s, o in self._oracle_of.items()}
        self._last: Snapshot | None = None
        self._pending: list[_Updates] = []
        # The last of them whose blocks the node was shown to serve logs for.
        self._served: _Updates | None = None
        self._logged_in: dict[str, int] = {}
        self._silent_until: dict[str, float] = {}
        self._has_resumed = False

    def polled(self, snapshot: Snapshot, changed: bool) -> None:
        last, self._last = self._last, snapshot
        if last and changed:
            times = {
                subject: new.updated_at or 0
                for subject, new in snapshot.readings.items()
                if (old := last.readings.get(subject)) is not new and _is_update(old, new)
            }
            self._expect(range(last.head.number + 1, snapshot.head.number + 1), times)

    def resume(self, cursor: Cursor) -> None:
        """After a restart, the updates that are newer than the cursor must have logs too."""
        if self._last and not self._has_resumed:
            times = {s: r.updated_at or 0 for s, r in self._last.readings.items() if not r.live}
            newer = {subject: time for subject, time in times.items() if time > cursor.time}
            self._expect(range(cursor.number + 1, self._last.head.number + 1), newer)
        self._has_resumed = True

    def logged(self, source: str, block: int) -> None:
        self._logged_in[source] = max(block, self._logged_in.get(source, block))
        self._silent_until.pop(source, None)

    async def verify(
        self, node: EvmNode, wanted: LogFilter, start: int, reached: Cursor, head: Head
    ) -> None:
        """Raises NodeError if a scan from `start` lacks a log that the node should have given."""
        self._has_resumed = True
        due = [updates for updates in self._pending if updates.blocks[-1] <= reached.number]
        if unlogged := [updates for updates in due if self._unlogged(updates)]:
            blocks, sources = unlogged[-1].blocks, self._unlogged(unlogged[-1])
            recent = blocks[-_MAX_PENDING:]
            unseen = {block for block in recent if block >= start and block not in reached.seen}
            if await check_for_withheld_logs(node, wanted, blocks, unseen, head):
                self._silent_until |= dict.fromkeys(sources, self._clock.now() + _SILENT_FOR)
            elif unseen and any(source in self._logged_in for source in sources):
                raise missing_logs(blocks[-1])
        self._pending = [updates for updates in self._pending if updates not in due]
        # A scan that stops short with nothing must not move the cursor past withheld logs.
        ahead = next(iter(self._pending), None)
        is_empty = max(reached.seen, default=-1) < start
        if ahead and is_empty and ahead is not self._served and ahead.blocks[0] <= reached.number:
            if self._unlogged(ahead):
                await check_for_withheld_logs(node, wanted, ahead.blocks, (), head)
            self._served = ahead

    def _expect(self, blocks: range, times: Mapping[str, float]) -> None:
        if blocks and times:
            # The oldest are kept, since a scan that has fallen behind meets them first.
            self._pending[_MAX_PENDING - 1 :] = [_Updates(blocks, times)]

    def _unlogged(self, updates: _Updates) -> set[str]:
        now, readings = self._clock.now(), self._last.readings if self._last else {}
        return {
            source
            for subject, time in updates.times.items()
            if self._logged_in.get(source := self._source[subject], -1) < updates.blocks.start
            and self._oracle_of[subject].log_addresses()
            and self._oracle_of[subject].logs_every_update(subject)
            and now > self._silent_until.get(source, -inf)
            # A reorganisation may have removed the update, and its log with it.
            and (readings.get(subject, Reading()).updated_at or 0) >= time
        }


def _is_update(old: Reading | None, new: Reading) -> bool:
    """A new contract behind a proxy brings a new time without a log."""
    if old is None or new.live or old.identity != new.identity:
        return False
    if not (old.updated_at and new.updated_at):
        return False
    return old.updated_at < new.updated_at or (
        old.updated_at == new.updated_at and old.price != new.price
    )
