"""Follows a Chainlink feed back through the aggregators that its proxy has served."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from math import inf

from ...chains.abi import Call, Log, address, call, scaled, sint, uint
from ...chains.evm import EvmNode, as_bytes
from ...chains.faults import Fault, NodeError
from ...core.observations import Logged, Update
from ...oracles.chainlink import ANSWER_UPDATED, Chainlink
from ...oracles.evm import Events

_MAX_PHASES = 20


@dataclass(frozen=True)
class _Phase:
    aggregator: str
    decimals: int
    # The block in which the proxy adopted it. None where the node has no state that old.
    adopted: int | None


class Lineage(Chainlink):
    """One feed. Once traced to earlier aggregators, its events are addressed by aggregator."""

    # Oldest first, and empty unless the aggregator may have changed.
    _phases: tuple[_Phase, ...] = ()

    async def trace(self, first: int, last: int, node: EvmNode) -> None:
        proxy, phases = self.feeds[0].settings.address, []
        newest = uint(await _read(node, call(proxy, "phaseId()"), last)) or 0
        for number in range(newest, max(0, newest - _MAX_PHASES), -1):
            where = address(
                await _read(node, call(proxy, "phaseAggregators(uint16)", number), last)
            )
            if not where:
                break
            # The oldest aggregators do not state their decimals, which were then the proxy's.
            decimals = uint(await _read(node, call(where, "decimals()"), last))
            if decimals is None:
                decimals = uint(await _read(node, call(proxy, "decimals()"), last))
            if decimals is None or decimals > 255:
                break
            adopted = await _adoption(proxy, number, first, last, node)
            phases.append(_Phase(where, decimals, adopted))
            if adopted == first:
                break
        self._phases = tuple(reversed(phases)) if phases[1:] else ()

    def log_addresses(self) -> Collection[str]:
        return {phase.aggregator for phase in self._phases} or super().log_addresses()

    def events(self, log: Log) -> Events:
        if not self._phases:
            yield from super().events(log)
        elif len(log.topics) == 3 and log.topics[0] == ANSWER_UPDATED:
            decimals = {phase.aggregator: phase.decimals for phase in self._phases}[log.address]
            answer, time = sint(log.topics[1]), uint(log.data)
            if answer is not None and time is not None:
                yield log.address, Update(time, scaled(answer, -decimals))

    def served(self, events: Iterable[tuple[str, Logged]]) -> list[Update]:
        """What consumers could read. Aggregators also run before and after their turn."""
        if not self._phases:
            return [event.update for _, event in events]
        by_aggregator: dict[str, list[Logged]] = defaultdict(list)
        for aggregator, event in events:
            by_aggregator[aggregator].append(event)
        turns, end = [], inf
        for phase in reversed(self._phases):
            logged = [event for event in by_aggregator[phase.aggregator] if event.block < end]
            start = (
                phase.adopted if phase.adopted is not None else logged[0].block if logged else end
            )
            # Its last answer before its turn is the one that the proxy began with.
            inherited = [event for event in logged if event.block < start][-1:]
            turns.append(inherited + [event for event in logged if event.block >= start])
            end = start
        updates: list[Update] = []
        for turn in reversed(turns):
            since = updates[-1].time if updates else -inf
            updates += [event.update for event in turn if event.update.time > since]
        return updates


async def _adoption(proxy: str, phase: int, low: int, high: int, node: EvmNode) -> int | None:
    """The first block from `low` on at which the proxy had reached this phase."""
    middle = low
    try:
        while low < high:
            if (uint(await _read(node, call(proxy, "phaseId()"), middle)) or 0) >= phase:
                high = middle
            else:
                low = middle + 1
            middle = (low + high) // 2
    except NodeError:
        return None
    return low


async def _read(node: EvmNode, item: Call, block: int) -> bytes | None:
    """Not through Multicall3, which may be younger than the block."""
    message = {"to": item.target, "data": "0x" + item.data.hex()}
    try:
        return as_bytes(await node.request("eth_call", message, hex(block)))
    except NodeError as error:
        if error.fault is Fault.REVERTED:
            return None
        raise
