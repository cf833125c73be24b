"""Scans logs forward from a cursor: each one once, whatever reorganises or fails on the way."""

import logging
from dataclasses import replace
from operator import attrgetter
from typing import Any

from ..core.cursor import Cursor
from ..core.observations import Head
from .abi import Log
from .evm import EvmNode, as_bytes, quantity, text
from .faults import Fault, NodeError
from .log_queries import Entries, LogFilter, Ranges

log = logging.getLogger(__name__)

# Nodes answer with no logs for blocks they have announced but not yet indexed.
OVERLAP = 12
REORG_REWIND = 64
# A block with more logs than this is too costly to read twice.
_CROWDED = 20
_MAX_RANGES_A_SCAN = 20
# An earlier `blockTimestamp` is some other number.
_YEAR_2001 = 10**9


async def scan(
    node: EvmNode, wanted: LogFilter, cursor: Cursor, start: int, head: Head, may_skip: bool
) -> tuple[list[Log], Cursor]:
    """The logs from `start` that were not seen before, in order. An undated one has time 0.

    It stops short of the head if it is far behind, or fails after making progress.
    """
    await node.ensure_chain()
    # Overlap as far as fits in the last request, and always by the block most easily replaced.
    spare = -(head.number - start + 1) % node.log_range.value
    back = min(OVERLAP, max(spare, node.log_range.value > 1))
    # A block that gave logs had been indexed, and so had every one before it.
    newest = max((number for number in cursor.seen if number < start), default=-1)
    is_crowded = newest >= 0 and cursor.seen[newest][1] > _CROWDED
    back = min(back, start - newest - is_crowded)
    blocks, last = await _fetch(node, wanted, max(0, start - back), start, head.number, may_skip)
    seen = {n: mark for n, mark in cursor.seen.items() if n > last - 2 * REORG_REWIND}
    if replaced := [n for n in blocks if n in seen and seen[n][0] != _hash_of(blocks[n])]:
        seen = {n: mark for n, mark in seen.items() if n not in replaced}
        start = max(0, start - REORG_REWIND)
        blocks, last = await _fetch(node, wanted, start, start, head.number, may_skip)
    logs: list[Log] = []
    for number, entries in sorted(blocks.items()):
        known_hash, count = seen.get(number, ("", 0))
        if _hash_of(entries) != known_hash or len(entries) > count:
            seen[number] = _hash_of(entries), len(entries)
            parsed = [parse(entry, number, head) for entry in entries]
            logs += sorted(parsed, key=attrgetter("position"))
    reached = Cursor(last, head.time, head.hash, min(cursor.began, head.number), seen)
    if last < head.number:
        reached = replace(reached, time=cursor.time_of(last, head), hash="")
    return logs, reached


def was_replaced(cursor: Cursor, head: Head) -> bool:
    if head.number < cursor.number:
        return True
    witness = {cursor.number: head.hash, cursor.number + 1: head.parent}.get(head.number)
    return bool(cursor.hash and witness and witness != cursor.hash)


def parse(entry: dict[str, Any], number: int, head: Head) -> Log:
    """Only the address, topics and data are needed. An odd form of any other field is ignored."""
    time = quantity(entry.get("blockTimestamp")) or 0
    try:
        return Log(
            entry["address"].lower(),
            tuple(map(as_bytes, entry["topics"])),
            as_bytes(entry.get("data") or ""),
            number,
            quantity(entry.get("logIndex")) or 0,
            text(entry.get("transactionHash")),
            time if _YEAR_2001 < time <= head.time else 0,
        )
    except (AttributeError, KeyError, TypeError):
        raise NodeError("a log is malformed") from None


def _hash_of(entries: list[dict[str, Any]]) -> str:
    return text(entries[0].get("blockHash"))


async def _fetch(
    node: EvmNode, wanted: LogFilter, first: int, start: int, head: int, may_skip: bool
) -> tuple[Entries, int]:
    """The blocks from `first` to before `start` are overlap, so reading them is no progress."""
    ranges, blocks = Ranges(node, wanted), Entries()
    stop_at, count = node.clock.now() + node.timeout, 0
    while first <= head:
        if first > start and (count >= _MAX_RANGES_A_SCAN or node.clock.now() > stop_at):
            break
        try:
            found, last = await ranges.fetch(first, head)
        except NodeError as error:
            if first > start and count:
                break
            if error.is_general or head - first <= OVERLAP or not await ranges.serves(head):
                raise
            if not may_skip:
                raise NodeError(f"block {first}: {error}", Fault.PRUNED) from None
            first = await _skip(node, ranges, first, head)
            continue
        blocks |= found
        first, count = last + 1, count + 1
    return blocks, first - 1


async def _skip(node: EvmNode, ranges: Ranges, first: int, head: int) -> int:
    """No endpoint serves this block any more, and newer logs are better than none."""
    low, high = first, head
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if await ranges.serves(middle) else (middle, high)
    log.warning("%s serves no logs for blocks %d to %d; they are skipped", node.name, first, low)
    return high
