"""Reads all the oracles of an EVM chain together: one multicall and one log query."""

from collections import defaultdict
from typing import Any

from ..chains.abi import Call, Log, call, sint, uint
from ..chains.evm import ChainId, EvmNode, as_bytes
from ..chains.faults import NodeError
from ..chains.logs import LogFilter, scan
from ..chains.pool import ChainError
from ..clock import Clock
from ..core.cursor import Cursor
from ..core.observations import (
    Earlier,
    Fallback,
    Head,
    Logged,
    Reading,
    Recovery,
    Sequencer,
    Snapshot,
    Update,
)
from ..oracles.evm import Answers, EvmOracle
from ..rulebook.model import Chain
from .reader import Found, Reader

# The longest chain of dependent reads is IFÁ's: verifier, relayer, balance.
_MAX_ROUNDS = 5
_MAX_TRANSACTIONS = 20
# Covers a 30 s publisher even where blocks take a quarter of a second.
_LOOK_BACK = 128


class EvmReader(Reader[EvmNode]):
    def __init__(
        self, chain: Chain, clock: Clock, max_transactions: float = _MAX_TRANSACTIONS
    ) -> None:
        """`max_transactions` bounds the calldata that one scan looks up."""
        self._max_transactions = max_transactions
        settings, chain_id = chain.settings, ChainId(chain.settings.chain_id)
        super().__init__(
            chain, [EvmNode(url, settings, chain_id, clock) for url in settings.rpc], clock
        )
        self._oracles = [oracle for oracle in chain.oracles if isinstance(oracle, EvmOracle)]
        self._sequencer = settings.sequencer and call(settings.sequencer, "latestRoundData()")
        self._answers: Answers = {}

    async def _read(self, node: EvmNode, head: Head) -> Snapshot:
        answers: dict[Call, bytes | None] = {}
        missing = self._missing(self._answers, answers)
        for _ in range(_MAX_ROUNDS):
            if not missing:
                break
            answers.update(zip(missing, await node.call_all(missing, head.number), strict=True))
            missing = self._missing(answers, answers)
        self._answers = answers
        readings: dict[str, Reading] = {}
        for oracle in self._oracles:
            readings |= oracle.read(answers, head)
        facts = {oracle.name: oracle.facts(answers) for oracle in self._oracles}
        sequencer = _sequencer(answers[self._sequencer]) if self._sequencer else None
        return Snapshot(head, readings, facts, sequencer)

    def _missing(self, guide: Answers, answered: Answers) -> list[Call]:
        wanted = [self._sequencer] if self._sequencer else []
        for oracle in self._oracles:
            wanted += oracle.calls(guide)
            wanted += oracle.balance_calls(guide)
        return list(dict.fromkeys(item for item in wanted if item not in answered))

    async def events(self, cursor: Cursor | None, head: Head) -> tuple[Found, Cursor]:
        listeners: dict[str, list[EvmOracle[Any, Any]]] = defaultdict(list)
        for oracle in self._oracles:
            for address in set(oracle.log_addresses()):
                listeners[address].append(oracle)
        if not listeners:
            return [], Cursor(head.number, head.time, head.hash, head.number)
        start = cursor or self._first_cursor(head)
        catch_up = max(oracle.catch_up for oracle in self._oracles)
        wanted = LogFilter(sorted(listeners), self._topics(), catch_up)
        logs, reached = await self.pool.ask(lambda node: scan(node, wanted, start, head))
        found: Found = []
        calldata: dict[str, bytes] = {}
        for log in logs:
            for oracle in listeners.get(log.address, ()):
                if log.block <= reached.began:
                    found += _earlier(oracle, log)
                    continue
                if oracle.needs_calldata(log):
                    log = log._replace(input=await self._calldata(log.transaction, calldata))
                found += [
                    (to, Logged(e, log.block, log.time) if isinstance(e, Update) else e)
                    for to, e in oracle.events(log)
                ]
        return found, reached

    def _first_cursor(self, head: Head) -> Cursor:
        back = _LOOK_BACK if any(oracle.tells_state_in_logs() for oracle in self._oracles) else 0
        return Cursor(max(0, head.number - back), head.time, began=head.number)

    def _topics(self) -> set[bytes] | None:
        topics: set[bytes] = set()
        for oracle in self._oracles:
            if (own := oracle.log_topics()) is None:
                return None
            topics.update(own)
        return topics

    async def _calldata(self, transaction: str, known: dict[str, bytes]) -> bytes:
        """Best effort: without it, only a price that lasted less than a poll is missed."""

        async def fetch(node: EvmNode) -> bytes:
            reply = await node.request("eth_getTransactionByHash", transaction)
            if not isinstance(reply, dict):
                raise NodeError("the transaction is malformed")
            return as_bytes(reply.get("input"))

        if transaction not in known and len(known) < self._max_transactions:
            try:
                known[transaction] = await self.pool.ask(fetch)
            except ChainError:
                known[transaction] = b""
        return known.get(transaction, b"")


def _earlier(oracle: EvmOracle[Any, Any], log: Log) -> Found:
    events = oracle.events(log) if oracle.tells_state_in_logs() else ()
    return [(to, Earlier(event)) for to, event in events if isinstance(event, Fallback | Recovery)]


def _sequencer(answer: bytes | None) -> Sequencer:
    status, since = sint(answer, 1), uint(answer, 2)
    if status is None or since is None:
        return Sequencer(None)
    return Sequencer(status == 0, since)
