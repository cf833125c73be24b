"""Asks one endpoint for logs, in pieces as small as it turns out to need."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from .evm import EvmNode, quantity
from .faults import Fault, NodeError, stated_range

# A node's log entries, by block number.
Entries = dict[int, list[dict[str, Any]]]


class LogFilter(NamedTuple):
    # Empty asks for the logs of every address.
    addresses: Sequence[str]
    # None asks for every log of these addresses.
    topics: Collection[bytes] | None = None


async def query(node: EvmNode, wanted: LogFilter, first: int, last: int) -> Entries:
    """One request."""
    asked: dict[str, object] = {"fromBlock": hex(first), "toBlock": hex(last)}
    if wanted.addresses:
        asked["address"] = wanted.addresses
    if wanted.topics is not None:
        asked["topics"] = [sorted("0x" + topic.hex() for topic in wanted.topics)]
    reply = await node.request("eth_getLogs", asked)
    if not isinstance(reply, list):
        raise NodeError("eth_getLogs did not return a list")
    blocks: Entries = defaultdict(list)
    for entry in reply:
        if not isinstance(entry, dict) or (number := quantity(entry.get("blockNumber"))) is None:
            raise NodeError("a log is malformed")
        if entry.get("removed") is not True and first <= number <= last:
            blocks[number].append(entry)
    return blocks


class Ranges:
    """Learns an endpoint's limits: after a refusal, it asks for one block, then one address."""

    def __init__(self, node: EvmNode, wanted: LogFilter) -> None:
        self._node = node
        self._wanted = wanted
        # The most addresses that a query has been seen to pass with.
        self._proven = 0
        self._has_shrunk = False

    async def fetch(self, first: int, head: int) -> tuple[Entries, int]:
        """Every address's logs from `first`, and the block that they reach."""
        node, addresses = self._node, self._wanted.addresses
        blocks: Entries = defaultdict(list)
        last, done = head, 0
        while done < len(addresses):
            last = min(last, first + node.log_range.value - 1)
            some = addresses[done : done + node.log_addresses.value]
            try:
                found = await query(node, self._wanted._replace(addresses=some), first, last)
            except NodeError as error:
                await self._shrink(error, some, first, last)
                continue
            self._proven, done = max(self._proven, len(some)), done + len(some)
            for number, entries in found.items():
                blocks[number] += entries
        return {number: entries for number, entries in blocks.items() if number <= last}, last

    async def serves(self, block: int, addresses: Sequence[str] = ()) -> bool:
        """Whether a query for one block passes, by default with one address."""
        some = addresses or self._wanted.addresses[:1]
        try:
            await query(self._node, self._wanted._replace(addresses=some), block, block)
        except NodeError as error:
            if error.is_general:
                raise
            return False
        self._proven = max(self._proven, len(some))
        return True

    async def _serves_all(self, block: int, addresses: Sequence[str]) -> bool:
        try:
            return await self.serves(block, addresses)
        except NodeError as error:
            if await self._is_too_costly(error, addresses, block):
                return False
            raise

    async def _is_too_costly(self, error: NodeError, some: Sequence[str], first: int) -> bool:
        """`Pace` has waited already, so size is the cause if the smallest query passes at once."""
        if not error.may_be_about_size:
            return False
        if is_served := await self.serves(first, some[:1]):
            self._node.pace.rate.reset()
        return is_served

    async def _shrink(self, error: NodeError, some: Sequence[str], first: int, last: int) -> None:
        """Lowers the limit that is to blame, or raises `error` if neither is."""
        node, size = self._node, last - first + 1
        is_smallest = size == len(some) == 1
        if error.is_general and (is_smallest or not await self._is_too_costly(error, some, first)):
            raise error
        if size > 1 and (len(some) <= self._proven or await self._serves_all(first, some)):
            if error.fault is Fault.BEHIND and not await self.serves(last):
                raise error
            if error.fault in (Fault.TIMEOUT, Fault.THROTTLED):
                # Each of these costs a long wait, so it takes a larger step.
                node.log_range.lower(size, size // 4)
            else:
                node.log_range.lower_to_stated(size, stated_range(str(error)))
        elif len(some) > 1 and await self.serves(first):
            node.log_addresses.lower(len(some))
        else:
            if self._has_shrunk:
                node.log_range.reset()
                node.log_addresses.reset()
            raise error
        self._has_shrunk = True
