"""Turns an EVM chain's logs into its oracles' events, in block order."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

from ..chains import logs
from ..chains.abi import Log
from ..chains.endpoints import ChainError, Endpoints
from ..chains.evm import EvmNode
from ..chains.faults import Fault
from ..chains.log_queries import LogFilter
from ..clock import Clock
from ..core.cursor import Cursor
from ..core.observations import (
    Change,
    Earlier,
    Event,
    Fallback,
    Head,
    Logged,
    Recovery,
    Snapshot,
    Update,
)
from ..oracles.evm import Events, EvmOracle
from .admin_logs import AdminLogs
from .expected_logs import ExpectedLogs
from .lookups import BlockTimes, Calldata
from .reader import Scan
from .update_logs import UpdateLogs

# Covers a 30 s publisher even where blocks take a quarter of a second.
_LOOK_BACK = 128


class _Decoded(NamedTuple):
    block: int
    # Zero if the node did not give it.
    time: float
    subject: str
    event: Event | Update


class _Subscription(NamedTuple):
    listeners: Mapping[str, Sequence[EvmOracle[Any, Any]]]
    admin: AdminLogs
    wanted: LogFilter


class EventScanner:
    def __init__(
        self,
        endpoints: Endpoints[EvmNode],
        oracles: Sequence[EvmOracle[Any, Any]],
        clock: Clock,
        is_live: bool,
    ) -> None:
        self._endpoints = endpoints
        self._oracles = oracles
        self._is_live = is_live
        self._expected = ExpectedLogs(oracles, clock)
        self._calldata = Calldata(endpoints, clock, may_give_up=is_live)
        self.updates = UpdateLogs()
        self._times = BlockTimes(endpoints)
        self._needs_events = any(oracle.tells_state_in_logs() for oracle in oracles)
        self._subscribed: tuple[object, _Subscription] | None = None
        self._polled_block = -1
        # Where watching began, kept in case the first scans fail.
        self._began: Head | None = None
        # Counted, not flagged, as a poll may see another while a scan is under way.
        self._changes, self._scanned_changes = 1, 0
        self._reorgs = self._scanned_reorgs = 0

    @property
    def is_wanted(self) -> bool:
        return self._changes > self._scanned_changes

    def polled(self, snapshot: Snapshot, changed: bool, reorganised: bool) -> None:
        has_moved, self._polled_block = (
            snapshot.head.number != self._polled_block,
            snapshot.head.number,
        )
        self._changes += changed or reorganised or (self._needs_events and has_moved)
        self._reorgs += reorganised
        self._times.note(snapshot.head, reorganised)
        # After a reorganisation, an update's log may be in any block that was replaced.
        self._expected.polled(snapshot, changed and not reorganised)

    async def scan(self, cursor: Cursor | None, head: Head) -> Scan:
        changes, reorgs = self._changes, self._reorgs
        if cursor is None:
            back = _LOOK_BACK if self._needs_events else 0
            began = self._began = self._began or head
            cursor = Cursor(max(0, began.number - back), began.time, began=began.number)
        elif self._is_live:
            self._expected.resume(cursor)
        catch_up = max((oracle.catch_up for oracle in self._oracles), default=0)
        start = min(cursor.resume_at(head, catch_up), head.number + 1)
        if reorgs > self._scanned_reorgs or logs.was_replaced(cursor, head):
            start = max(0, start - logs.REORG_REWIND)
        for switch in (switch for oracle in self._oracles for switch in oracle.switches()):
            if switch.attempts_left:
                await self._endpoints.ask(switch.locate)
        read = partial(self._read, cursor, start, head)
        try:
            decoded, reached = await self._endpoints.ask(partial(read, False))
        except ChainError as error:
            if Fault.PRUNED not in error.faults:
                raise
            decoded, reached = await self._endpoints.ask(partial(read, True))
        undated = {d.block for d in decoded if isinstance(d.event, Update) and not d.time}
        times = await self._times.of(undated) if self._is_live else {}
        found = [
            (subject, Logged(event, block, time or times.get(block) or cursor.time_of(block, head)))
            if isinstance(event, Update)
            else (subject, event)
            for block, time, subject, event in decoded
        ]
        problem = await self._calldata.problem()
        self._scanned_reorgs = reorgs
        if reached.number == head.number:
            self._scanned_changes = changes
        return Scan(found, reached, problem)

    async def _read(
        self, cursor: Cursor, start: int, head: Head, may_skip: bool, node: EvmNode
    ) -> tuple[list[_Decoded], Cursor]:
        listeners, admin, wanted = self._subscription()
        if not listeners and not admin.contracts:
            return [], Cursor(head.number, head.time, head.hash, head.number)
        found, reached = await logs.scan(node, wanted, cursor, start, head, may_skip)
        heard = [(log, oracle) for log in found for oracle in listeners.get(log.address, ())]
        began = min(cursor.began, head.number)
        hashed = [log for log, oracle in heard if log.block > began and oracle.needs_calldata(log)]
        inputs = await self._calldata.of_all([log.transaction for log in hashed])
        decoded: list[_Decoded] = []
        for log in found:
            dated = log if log.time else log._replace(time=cursor.time_of(log.block, head))
            if log.transaction in inputs:
                dated = dated._replace(input=inputs[log.transaction])
            for oracle in listeners.get(log.address, ()):
                for to, event in _events(oracle, dated, is_news=log.block > began):
                    decoded.append(_Decoded(log.block, log.time, to, event))
                    if not isinstance(event, Change):
                        self._expected.logged(to, log.block)
                if not oracle.logs_prices:
                    self._expected.logged(oracle.name, log.block)
            if log.block > began and log.topics and log.topics[0] in admin.topics:
                changes = await admin.changes(log, node)
                decoded += [_Decoded(log.block, log.time, *change) for change in changes]
        for log, oracle in heard if self._is_live else ():
            self.updates.note(oracle, log, is_news=log.block > cursor.began)
        await self._expected.verify(node, wanted, start, reached, head)
        decoded += self._switched(range(cursor.number + 1, reached.number + 1), decoded)
        return sorted(decoded, key=attrgetter("block")), reached

    def _subscription(self) -> _Subscription:
        """Built again only when an oracle's contracts have changed."""
        contracts = [[*oracle.log_addresses(), *oracle.administered()] for oracle in self._oracles]
        if self._subscribed is None or self._subscribed[0] != contracts:
            listeners: dict[str, list[EvmOracle[Any, Any]]] = defaultdict(list)
            for oracle in self._oracles:
                for address in set(oracle.log_addresses()):
                    listeners[address].append(oracle)
            admin = AdminLogs(self._oracles if self._is_live else ())
            wanted = LogFilter(sorted({*listeners, *admin.contracts}), self._topics(admin.topics))
            self._subscribed = contracts, _Subscription(listeners, admin, wanted)
        return self._subscribed[1]

    def _switched(self, blocks: range, logged: Sequence[_Decoded]) -> list[_Decoded]:
        """A price from before a switch is first served in the switch's block, with no log."""
        return [
            _Decoded(switch.by.number, switch.by.time, subject, event)
            for oracle in self._oracles
            for switch in oracle.switches()
            if switch.by.number in blocks
            for subject, event in oracle.switch_events(switch)
            if not any(one.subject == subject and one.event == event for one in logged)
        ]

    def _topics(self, admin_topics: set[bytes]) -> set[bytes] | None:
        topics = set(admin_topics)
        for oracle in self._oracles:
            if (topics_of_oracle := oracle.log_topics()) is None:
                return None
            topics.update(topics_of_oracle)
        return topics


def _events(oracle: EvmOracle[Any, Any], log: Log, is_news: bool) -> Events:
    if is_news:
        return [*oracle.events(log), *oracle.changes(log)]
    events = oracle.events(log) if oracle.tells_state_in_logs() else ()
    return [(to, Earlier(event)) for to, event in events if isinstance(event, Fallback | Recovery)]
