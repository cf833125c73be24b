"""Tells a node that withholds logs from a contract that emits none."""

from collections.abc import Collection

from ..core.observations import Head
from .evm import EvmNode, quantity
from .faults import Fault, NodeError
from .log_queries import LogFilter, query
from .logs import parse

_MAX_HEADERS = 32
_MAX_QUERIES = 8


async def check_for_withheld_logs(
    node: EvmNode, wanted: LogFilter, blocks: range, unseen: Collection[int], head: Head
) -> bool:
    """Asks for anyone's logs in blocks where a price changed, and raises if some are missing.

    `unseen` are those of them in which the scan found nothing. Returns False if the node
    takes no query without an address, so that nothing was learned.
    """
    queries, has_proof = 0, False
    for number in blocks[::-1][:_MAX_HEADERS]:
        # The header's bloom filter is empty only if the block has no log.
        bloom = _bloom((await node.header(hex(number))).get("logsBloom"))
        has_proof |= bloom is not None
        if bloom == 0:
            continue
        try:
            entries = (await query(node, LogFilter(()), number, number)).get(number, [])
        except NodeError as error:
            if error.is_general or error.fault in (Fault.TIMEOUT, Fault.BEHIND):
                raise
            return False
        if bloom and not entries:
            raise missing_logs(number)
        logs = (parse(entry, number, head) for entry in entries if number in unseen)
        topics = wanted.topics
        if any(
            log.address in wanted.addresses and (topics is None or set(log.topics[:1]) & {*topics})
            for log in logs
        ):
            # It has the log, so it may be answering a large query with nothing.
            node.log_range.lower(min(node.log_range.value, head.number - number + 8))
            node.log_addresses.lower(min(node.log_addresses.value, len(wanted.addresses)))
            raise missing_logs(number)
        has_proof, queries = has_proof or bool(entries), queries + 1
        if queries == _MAX_QUERIES:
            break
    if not has_proof:
        raise missing_logs(blocks[-1])
    return True


def missing_logs(block: int) -> NodeError:
    return NodeError(f"a price changed by block {block}, but its log is not served", Fault.BEHIND)


def _bloom(value: object) -> int | None:
    if not isinstance(value, str) or len(value) != 2 + 512:
        return None
    parts = [quantity("0x" + value[at : at + 64]) for at in range(2, len(value), 64)]
    return None if None in parts else sum(filter(None, parts))
