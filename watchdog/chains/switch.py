"""Finds the moment between two polls at which a proxy was pointed at another contract."""

from dataclasses import dataclass, field

from ..core.observations import Head
from .abi import Call, Log, address
from .evm import EvmNode, quantity, text
from .faults import NodeError
from .log_queries import LogFilter, query

_ATTEMPTS = 3


@dataclass(slots=True)
class Switch:
    # The proxy's getter for the contract behind it, and its new answer.
    getter: Call
    target: str
    # The event with which newer proxies announce a switch.
    announcement: bytes
    # What to read at the end of the switch's block, for `first_answer`.
    witness: Call
    # It came after the first of these blocks, and no later than the second.
    after: int
    by: Head
    first_answer: bytes | None = None
    attempts_left: int = _ATTEMPTS
    # Its place among its block's logs, or else which transactions came before and after it.
    _position: int | None = None
    _sides: dict[str, int] = field(default_factory=dict)

    def side_of(self, log: Log) -> int:
        """-1 for a log before the switch, 1 for one after it, and 0 if that is not known."""
        if not self.after < log.block <= self.by.number:
            return -1 if log.block <= self.after else 1
        if self._position is not None:
            return -1 if log.position < self._position else 1
        return self._sides.get(log.transaction, 0)

    async def locate(self, node: EvmNode) -> None:
        """Gives up after a few failures, as a node may have pruned the state that it needs."""
        try:
            await self._find_block(node)
            self.first_answer = await node.call(self.witness, self.by.number)
            await self._find_place_in_block(node)
        except NodeError:
            self.attempts_left -= 1
            if self.attempts_left:
                raise
        self.attempts_left = 0

    async def _find_block(self, node: EvmNode) -> None:
        while self.by.number - self.after > 1:
            middle = (self.after + self.by.number) // 2
            if address(await node.call(self.getter, middle)) == self.target:
                self.by = await node.block(hex(middle))
            else:
                self.after = middle

    async def _find_place_in_block(self, node: EvmNode) -> None:
        proxy, block = self.getter.target, self.by.number
        announced = await query(node, LogFilter([proxy], [self.announcement]), block, block)
        if announced:
            self._position = quantity(announced[block][-1].get("logIndex"))
            return
        listed = (await node.header(hex(block), with_transactions=True)).get("transactions")
        sent = [one for one in listed if isinstance(one, dict)] if isinstance(listed, list) else []
        # Whether sent to the proxy or through a multisig, it names both contracts.
        switching = [
            index
            for index, one in enumerate(sent)
            if self.target[2:] in (data := text(one.get("input")))
            and proxy[2:] in text(one.get("to")) + data
        ]
        for index, one in enumerate(sent if switching else ()):
            self._sides[text(one.get("hash"))] = (index > switching[-1]) - (index < switching[-1])
