"""Reads an EVM chain's logs in overlapping ranges, each log once."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from ..core.cursor import Cursor
from ..core.observations import Head
from .abi import Log
from .evm import EvmNode, as_bytes
from .faults import Fault, NodeError, stated_range

# Nodes answer with no logs for blocks they have announced but not yet indexed.
OVERLAP = 12
REORG_REWIND = 64
MAX_RANGES_A_SCAN = 20
_MAX_ADDRESSES = 1000


class LogFilter(NamedTuple):
    addresses: Sequence[str]
    # None asks for every log of these addresses.
    topics: Collection[bytes] | None
    # After a downtime, older logs than this are skipped.
    catch_up: float


async def scan(
    node: EvmNode, wanted: LogFilter, cursor: Cursor, head: Head
) -> tuple[list[Log], Cursor]:
    """The logs not seen before, in order. A scan that is far behind stops short of the head."""
    await node.ensure_chain()
    start = min(cursor.resume_at(head, wanted.catch_up), head.number + 1)
    # Overlap only as far as fits in the same request.
    spare = max(0, node.log_range.value - (head.number - start + 1))
    back = REORG_REWIND if _was_replaced(cursor, head) else min(OVERLAP, spare)
    first = max(0, start - back)
    blocks, last = await _fetch(node, wanted, first, head.number)
    if back < REORG_REWIND and any(_is_other_block(cursor, n, logs) for n, logs in blocks.items()):
        blocks, last = await _fetch(node, wanted, max(0, start - REORG_REWIND), head.number)
    seen = {n: mark for n, mark in cursor.seen.items() if n > last - 2 * REORG_REWIND}
    logs: list[Log] = []
    for number, entries in sorted(blocks.items()):
        block_hash = entries[0].get("blockHash")
        known_hash, count = seen.get(number, ("", 0))
        if block_hash != known_hash or len(entries) > count:
            seen[number] = str(block_hash), len(entries)
            parsed = (_parse(entry, number, cursor.time_of(number, head)) for entry in entries)
            logs += sorted(parsed, key=lambda log: log.position)
    began = min(cursor.began, head.number)
    if last == head.number:
        return logs, Cursor(last, head.time, head.hash, began, seen)
    return logs, Cursor(last, cursor.time_of(last, head), "", began, seen)


def _was_replaced(cursor: Cursor, head: Head) -> bool:
    if head.number < cursor.number:
        return True
    witness = {cursor.number: head.hash, cursor.number + 1: head.parent}.get(head.number)
    return bool(cursor.hash and witness and witness != cursor.hash)


def _is_other_block(cursor: Cursor, number: int, entries: list[Any]) -> bool:
    return number in cursor.seen and cursor.seen[number][0] != entries[0].get("blockHash")


async def _fetch(
    node: EvmNode, wanted: LogFilter, first: int, head: int
) -> tuple[dict[int, list[Any]], int]:
    blocks: dict[int, list[Any]] = defaultdict(list)
    reached, ranges = first - 1, 0
    # The allowance always gets past a rewind, or a small range limit could never catch up.
    while reached < head and (ranges < MAX_RANGES_A_SCAN or reached < first + REORG_REWIND):
        last = min(head, reached + node.log_range.value)
        try:
            entries = await _fetch_range(node, wanted, reached + 1, last)
        except NodeError as error:
            if error.fault is Fault.TOO_LARGE and last > reached + 1:
                node.log_range.lower(last - reached, stated_range(str(error)))
            elif "archive" in str(error).lower() and head - reached > OVERLAP:
                # The provider no longer serves these blocks; newer ones are better than none.
                reached += (head - reached) // 2
            else:
                if error.fault is Fault.TOO_LARGE:
                    node.log_range.reset()
                raise
            continue
        try:
            for entry in entries:
                if not entry.get("removed"):
                    blocks[int(entry["blockNumber"], 16)].append(entry)
        except (AttributeError, KeyError, TypeError, ValueError):
            raise NodeError("a log is malformed") from None
        reached, ranges = last, ranges + 1
    return blocks, reached


async def _fetch_range(node: EvmNode, wanted: LogFilter, first: int, last: int) -> list[Any]:
    query: dict[str, object] = {"fromBlock": hex(first), "toBlock": hex(last)}
    if wanted.topics is not None:
        query["topics"] = [sorted("0x" + topic.hex() for topic in wanted.topics)]
    entries = []
    for at in range(0, len(wanted.addresses), _MAX_ADDRESSES):
        addresses = wanted.addresses[at : at + _MAX_ADDRESSES]
        reply = await node.request("eth_getLogs", query | {"address": addresses})
        if not isinstance(reply, list):
            raise NodeError("eth_getLogs did not return a list")
        entries += reply
    return entries


def _parse(entry: Any, number: int, estimated_time: float) -> Log:
    try:
        return Log(
            entry["address"].lower(),
            tuple(as_bytes(topic) for topic in entry["topics"]),
            as_bytes(entry["data"]),
            number,
            int(entry["logIndex"], 16),
            entry["transactionHash"],
            int(entry.get("blockTimestamp") or "0", 16) or estimated_time,
        )
    except (AttributeError, KeyError, TypeError, ValueError):
        raise NodeError("a log is malformed") from None
