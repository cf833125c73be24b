"""Asks what a call would answer a second after its block, with nothing else changed."""

import asyncio
from collections.abc import Sequence

from ..core.observations import Head
from .abi import Call, uint
from .evm import EvmNode, as_bytes
from .faults import NodeError

# A contract that returns `block.timestamp`. It exists only as a state override.
_CLOCK = "0x" + "c1" * 20
_STATE = {_CLOCK: {"code": "0x4260005260206000f3"}}
_MAX_CALLS = 32


def later(item: Call) -> Call:
    """The key under which a call's later answer is filed."""
    return Call(item.target, b"later" + item.data)


class LaterReader:
    """It needs the block overrides of `eth_call`, which some nodes refuse and some ignore."""

    def __init__(self, node: EvmNode) -> None:
        self._node = node
        # None until the node has shown whether it applies overrides.
        self._works: bool | None = None

    async def read(self, calls: Sequence[Call], head: Head) -> dict[Call, bytes | None]:
        """Never raises. An answer is None if the node cannot give it; some may be left out."""
        calls = calls[:_MAX_CALLS]
        if calls and self._works is None:
            try:
                self._works = (
                    uint(await self._ask({"to": _CLOCK, "data": "0x"}, head)) == head.time + 1
                )
            except NodeError as error:
                self._works = None if error.is_transient else False
        answers = await asyncio.gather(*(self._answer(item, head) for item in calls))
        return dict(zip(map(later, calls), answers, strict=True))

    async def _answer(self, item: Call, head: Head) -> bytes | None:
        message = {"to": item.target, "data": "0x" + item.data.hex()}
        try:
            return await self._ask(message, head) if self._works else None
        except NodeError:
            return None

    async def _ask(self, message: dict[str, str], head: Head) -> bytes:
        node, overrides = self._node, {"time": hex(int(head.time) + 1)}
        params = message, hex(head.number), _STATE, overrides
        return as_bytes(await node.request("eth_call", *params, timeout=node.timeout / 4))
