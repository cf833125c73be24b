"""Reads the state of all the oracles of an EVM chain together, normally in one request."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import filterfalse

from ..chains.abi import Call, call, sint, uint
from ..chains.batches import Batcher, Results
from ..chains.evm import ChainId, EvmNode
from ..chains.faults import NodeError
from ..chains.glance import Glance, Glancer
from ..chains.later import LaterReader
from ..clock import Clock
from ..core.cursor import Cursor
from ..core.observations import Head, Quote, Reading, Sequencer, Snapshot
from ..oracles.evm import Answers, EvmOracle
from ..rulebook.model import Chain
from .evm_events import EventScanner
from .reader import Reader, Scan

# The longest chain of dependent reads is IFÁ's: verifier, relayer, balance.
_MAX_ROUNDS = 5
_LOCKED_OUT = (
    "It answers a plain call but refuses Multicall3, so it is read alone. "
    "Contracts may be locked out of it too."
)


class EvmReader(Reader[EvmNode]):
    def __init__(self, chain: Chain, clock: Clock, is_live: bool = True) -> None:
        """One that is not live reads history: it skips no price, and leaves logs undated."""
        settings, chain_id = chain.settings, ChainId(chain.settings.chain_id)
        nodes = [EvmNode(url, settings, chain_id, clock) for url in settings.rpc]
        super().__init__(chain, nodes, clock)
        self._oracles = [oracle for oracle in chain.oracles if isinstance(oracle, EvmOracle)]
        optional = {data for oracle in self._oracles for data in oracle.optional_getters}
        optional.update(*(pool.optional_getters for pool in chain.dex_pools))
        self._batchers = {node: Batcher(node, optional) for node in nodes}
        self._glancers = {node: Glancer(node, self._batchers[node]) for node in nodes}
        self._later = {node: LaterReader(node) for node in nodes}
        self._glances: dict[EvmNode, Glance] = {}
        self._scanner = EventScanner(self.endpoints, self._oracles, clock, is_live)
        self.updates = self._scanner.updates
        self._sequencer = settings.sequencer and call(settings.sequencer, "latestRoundData()")
        self._answers: Answers = {}
        self._wanted: list[Call] = []
        self._has_recalled = not is_live

    async def snapshot(self, is_decisive: bool = False) -> Snapshot:
        before, self._wanted = self._answers, [*dict.fromkeys(self._calls(self._answers))]
        snapshot = await super().snapshot(is_decisive)
        # Raw answers, since a spike and its correction may leave only a new round id.
        moved = (
            item for item, answer in self._answers.items() if before.get(item, answer) != answer
        )
        # A pool's answers change with every block, and it has no logs to look for.
        pools = {pool.address for pool in self.chain.dex_pools}
        changed = any(item.target not in pools for item in moved)
        self._scanner.polled(snapshot, changed, self._glances[self.endpoints.active].reorganised)
        return snapshot

    @property
    def wants_scan(self) -> bool:
        return self._scanner.is_wanted

    async def events(self, cursor: Cursor | None, head: Head) -> Scan:
        if not self._has_recalled and cursor and cursor.number < head.number:
            await self._recall(cursor.resume_at(head) - 1, head)
        self._has_recalled = True
        return await self._scanner.scan(cursor, head)

    async def _head(self, node: EvmNode) -> Head:
        self._glances[node] = await self._glancers[node].glance(self._wanted, self.endpoints.head)
        return self._glances[node].head

    async def _read(self, node: EvmNode, head: Head) -> Snapshot:
        batcher, results = self._batchers[node], self._glances[node].results
        answers = results.answers
        missing = _unanswered(self._wanted, answers)
        for _ in range(_MAX_ROUNDS):
            if missing:
                await batcher.read(missing, head.number, results)
            if not (missing := _unanswered(self._calls(answers), answers)):
                break
        doubted = [item for oracle in self._oracles for item in oracle.later_calls(answers, head)]
        answers |= await self._later[node].read(doubted, head)
        self._answers = answers
        readings: dict[str, Reading] = {}
        for oracle in self._oracles:
            readings |= oracle.read(answers, head)
        for subject, _ in self._subjects_of(batcher.locked_out):
            if subject in readings and not readings[subject].invalid:
                readings[subject] = readings[subject]._replace(notice=_LOCKED_OUT)
        unread = {
            s: f"{node.name}: {results.unread[c]}" for s, c in self._subjects_of(results.unread)
        }
        for subject in unread:
            readings.pop(subject, None)
        facts = {oracle.name: oracle.facts(answers) for oracle in self._oracles}
        sequencer = _sequencer(answers[self._sequencer]) if self._sequencer else None
        return Snapshot(head, readings, facts, sequencer, unread, self._quotes(results, head))

    def _calls(self, guide: Answers) -> list[Call]:
        wanted = [self._sequencer] if self._sequencer else []
        for oracle in self._oracles:
            wanted += oracle.calls(guide)
            wanted += oracle.balance_calls(guide)
        for pool in self.chain.dex_pools:
            wanted += pool.calls(guide)
        return wanted

    def _quotes(self, results: Results, head: Head) -> dict[tuple[str, int], Quote | str]:
        answers, unread, quotes = results.answers, results.unread, {}
        for pool in self.chain.dex_pools:
            errors = (
                [unread[item] for item in pool.calls(answers) if item in unread] if unread else []
            )
            quotes[pool.key] = (
                f"it cannot be read: {errors[0]}" if errors else pool.quote(answers, head)
            )
        return quotes

    def _subjects_of(self, calls: Iterable[Call]) -> Iterator[tuple[str, Call]]:
        for item in calls:
            for oracle in self._oracles:
                yield from ((subject, item) for subject in oracle.subjects_of(item))

    async def _recall(self, block: int, head: Head) -> None:
        """Best effort, as the node may have pruned that block's state."""
        calls, results = [item for o in self._oracles for item in o.recall_calls()], Results()
        with suppress(NodeError):
            await self._batchers[self.endpoints.active].read(calls, block, results)
        for oracle in self._oracles:
            oracle.recall(results.answers, block, head)


def _sequencer(answer: bytes | None) -> Sequencer:
    status, since = sint(answer, 1), uint(answer, 2)
    if status is None or since is None:
        return Sequencer(None)
    return Sequencer(status == 0, since)


def _unanswered(calls: Iterable[Call], answers: Answers) -> list[Call]:
    return [*dict.fromkeys(filterfalse(answers.__contains__, calls))]
