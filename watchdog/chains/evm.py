"""One JSON-RPC endpoint of an EVM chain."""

from binascii import unhexlify
from dataclasses import dataclass
from functools import partial
from typing import Any

from pydantic_core import from_json

from .. import net
from ..clock import Clock
from ..config.chain import ChainSettings
from ..core.observations import Head
from ..redact import outside_text
from .abi import BALANCE, WORDS, Call, word
from .faults import Fault, NodeError, classify
from .limits import Limit
from .node import Node

_MAX_LOG_RANGE = 2000
_MAX_LOG_ADDRESSES = 1000
# A node whose clock is this far off would make every feed look stale.
MAX_BLOCK_TIME = 10**10
_EXECUTION_ERROR = 3


@dataclass
class ChainId:
    """Shared by a chain's endpoints, so that they agree even when the rules name no id."""

    expected: int | None


class EvmNode(Node):
    def __init__(self, url: str, settings: ChainSettings, chain_id: ChainId, clock: Clock) -> None:
        super().__init__(url, settings, clock)
        self._url = url
        self.log_range = Limit(_MAX_LOG_RANGE, clock)
        self.log_addresses = Limit(_MAX_LOG_ADDRESSES, clock)
        self._chain_id = chain_id
        self._verified = False

    @property
    def chain_id(self) -> int | None:
        return self._chain_id.expected

    async def request(
        self, method: str, *params: object, timeout: float | None = None, is_optional: bool = False
    ) -> Any:
        body = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
        parse = partial(_result, method)
        return await self._send(method, self._url, body, parse, timeout, is_optional)

    async def head(self) -> Head:
        # After an outage the URL may lead somewhere else.
        if not self._verified or (self.failures and "behind" not in (self.error or "")):
            await self._verify_chain()
        return await self.block("latest")

    async def block(self, tag: str) -> Head:
        block = await self.header(tag)
        number, time = quantity(block.get("number")), quantity(block.get("timestamp"))
        if number is None or time is None:
            raise NodeError(f"block {tag} is malformed")
        if time > MAX_BLOCK_TIME:
            raise NodeError(f"the time of block {tag} is not in seconds")
        return Head(number, time, text(block.get("hash")), text(block.get("parentHash")))

    async def header(self, tag: str, with_transactions: bool = False) -> dict[str, Any]:
        block = await self.request("eth_getBlockByNumber", tag, with_transactions)
        if not isinstance(block, dict):
            raise NodeError(f"block {tag} is malformed")
        return block

    async def call(self, item: Call, block: int, timeout: float | None = None) -> bytes:
        """One plain read, with no contract as its caller. A revert raises NodeError too."""
        if item.data == BALANCE:
            wei = await self.request("eth_getBalance", item.target, hex(block), timeout=timeout)
            return word(_number(wei))
        message = {"to": item.target, "data": "0x" + item.data.hex()}
        message |= {"from": item.caller} if item.caller else {}
        return as_bytes(await self.request("eth_call", message, hex(block), timeout=timeout))

    async def ensure_chain(self) -> None:
        if not self._verified:
            await self._verify_chain()

    async def _verify_chain(self) -> None:
        self._verified = False
        found = _number(await self.request("eth_chainId"))
        expected = self._chain_id.expected = self._chain_id.expected or found
        if found != expected:
            raise NodeError(f"serves chain id {found}, but the rules expect {expected}")
        self._verified = True


def as_bytes(value: Any) -> bytes:
    try:
        return unhexlify(value.removeprefix("0x"))
    except (AttributeError, ValueError):
        raise NodeError("the reply is not hex") from None


def quantity(value: Any) -> int | None:
    """A number in hex, as the standard has it, or in decimal, as some nodes send it."""
    try:
        number = int(value, 16 if value[:2] == "0x" else 10) if isinstance(value, str) else value
    except ValueError:
        return None
    return number if type(number) is int and 0 <= number < WORDS else None


def text(value: Any) -> str:
    """An optional hash or address."""
    return value.lower() if isinstance(value, str) else ""


def _number(value: Any) -> int:
    if (number := quantity(value)) is None:
        raise NodeError("the reply is not a number")
    return number


def _parsed(reply: net.Reply) -> Any:
    """Ten times as fast over a multicall's hex, but stricter: it refuses a byte order mark."""
    try:
        return from_json(reply.body, cache_strings="keys")
    except ValueError:
        return reply.json()


def _result(method: str, reply: net.Reply) -> Any:
    answer = _parsed(reply)
    error = answer.get("error") if isinstance(answer, dict) else None
    details = error if isinstance(error, dict) else {}
    message = str(details.get("message") or error or "")
    if message or not reply.ok:
        said = outside_text(message)
        if not reply.ok:
            said = f"HTTP {reply.status}: {said}" if message else str(reply)
        reverted = method == "eth_call" and details.get("code") == _EXECUTION_ERROR
        fault = Fault.REVERTED if reverted else classify(message, reply.status)
        refusal = NodeError(said, fault, reply.retry_after, reply.status)
        refusal.data = details.get("data")
        raise refusal
    if answer is None:
        raise NodeError("the reply is not JSON")
    if not isinstance(answer, dict) or answer.get("result") is None:
        raise NodeError(f"{method} gave no result")
    return answer["result"]
