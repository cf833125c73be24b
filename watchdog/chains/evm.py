"""One JSON-RPC endpoint of an EVM chain."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import aiohttp

from .. import net
from ..clock import Clock
from ..config.chain import ChainSettings
from ..core.observations import Head
from ..redact import outside_text
from . import multicall
from .abi import BALANCE, Call, word
from .faults import Fault, NodeError, classify
from .node import Limit, Node

_PLAIN_CALLS_AT_ONCE = 8
_MAX_LOG_RANGE = 2000
# A node whose clock is this far off would make every feed look stale.
_MAX_BLOCK_TIME = 10**10


@dataclass
class ChainId:
    """Shared by a chain's endpoints, so that they agree even when the rules name no id."""

    expected: int | None


class EvmNode(Node):
    def __init__(self, url: str, settings: ChainSettings, chain_id: ChainId, clock: Clock) -> None:
        super().__init__(url, settings.timeout, clock)
        self._url = url
        self.log_range = Limit(_MAX_LOG_RANGE, clock)
        self._batch = Limit(settings.max_calls, clock)
        self._chain_id = chain_id
        self._verified = False
        self._multicall = settings.multicall
        self._multicall_worked = False
        self._encoder = multicall.Encoder(settings.multicall or "")
        self._session: aiohttp.ClientSession | None = None

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    async def request(self, method: str, *params: object) -> Any:
        # Not through web3's provider: a request cancelled in its shared lock blocks all others.
        self._session = self._session or net.new_session()
        self.requests[method] += 1
        body = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
        try:
            reply = await net.request(
                self._session, "POST", self._url, body=body, timeout=self._timeout
            )
        except net.ReplyTooLarge as error:
            raise NodeError(str(error), Fault.TOO_LARGE) from None
        except net.NetError as error:
            raise NodeError(str(error)) from None
        answer = reply.json()
        message = _error_message(answer)
        if not reply.ok:
            text = f"HTTP {reply.status}: {outside_text(message)}" if message else str(reply)
            raise NodeError(text, classify(message or "", reply.status), reply.retry_after)
        if message:
            raise NodeError(outside_text(message), classify(message))
        if answer is None:
            raise NodeError("the reply is not JSON")
        if not isinstance(answer, dict) or answer.get("result") is None:
            raise NodeError(f"{method} gave no result")
        return answer["result"]

    async def head(self) -> Head:
        # After an outage the URL may lead somewhere else.
        if not self._verified or (self.failures and "behind" not in (self.error or "")):
            await self._verify_chain()
        return await self.block("latest")

    async def block(self, tag: str) -> Head:
        block = await self.request("eth_getBlockByNumber", tag, False)
        try:
            number, time = int(block["number"], 16), int(block["timestamp"], 16)
            head = Head(number, time, str(block["hash"]), str(block["parentHash"]))
        except (KeyError, TypeError, ValueError):
            raise NodeError(f"block {tag} is malformed") from None
        if head.time > _MAX_BLOCK_TIME:
            raise NodeError(f"the time of block {tag} is not in seconds")
        return head

    async def call_all(self, calls: Sequence[Call], block: int) -> list[bytes | None]:
        """Each call's answer at one block, or None where it reverted."""
        results: list[bytes | None] = []
        while len(results) < len(calls):
            if self._multicall is None:
                batch = calls[len(results) : len(results) + _PLAIN_CALLS_AT_ONCE]
                results += await asyncio.gather(*(self._call_one(item, block) for item in batch))
            else:
                batch = calls[len(results) : len(results) + self._batch.value]
                results += await self._call_batch(batch, block)
        return results

    async def ensure_chain(self) -> None:
        if not self._verified:
            await self._verify_chain()

    async def _verify_chain(self) -> None:
        self._verified = False
        found = _quantity(await self.request("eth_chainId"))
        expected = self._chain_id.expected = self._chain_id.expected or found
        if found != expected:
            raise NodeError(f"serves chain id {found}, but the rules expect {expected}")
        self._verified = True

    async def _call_batch(self, calls: Sequence[Call], block: int) -> list[bytes | None]:
        """Returns nothing when it has learned something and the caller should try again."""
        message = {"to": self._multicall, "data": self._encoder.calldata(calls)}
        try:
            reply = as_bytes(await self.request("eth_call", message, hex(block)))
        except NodeError as error:
            # Single calls may fail inside the batch, so the whole one reverts only on gas.
            if error.fault not in (Fault.TOO_LARGE, Fault.REVERTED):
                raise
            if len(calls) == 1:
                self._batch.reset()
                return [await self._call_one(calls[0], block)]
            self._batch.lower(len(calls))
            return []
        if not reply and not self._multicall_worked:
            self._multicall = None
            return []
        try:
            results = multicall.decode(reply, len(calls))
        except ValueError as error:
            raise NodeError(f"Multicall3: {error}") from None
        self._multicall_worked = True
        return results

    async def _call_one(self, item: Call, block: int) -> bytes | None:
        if item.data == BALANCE:
            return word(_quantity(await self.request("eth_getBalance", item.target, hex(block))))
        message = {"to": item.target, "data": "0x" + item.data.hex()}
        try:
            return as_bytes(await self.request("eth_call", message, hex(block)))
        except NodeError as error:
            if error.fault is Fault.REVERTED or "outofgas" in str(error).lower().replace(" ", ""):
                return None
            raise


def as_bytes(value: Any) -> bytes:
    try:
        return bytes.fromhex(value.removeprefix("0x"))
    except (AttributeError, ValueError):
        raise NodeError("the reply is not hex") from None


def _quantity(value: Any) -> int:
    try:
        return int(value[:66], 16)
    except (TypeError, ValueError, KeyError):
        raise NodeError("the reply is not a number") from None


def _error_message(reply: Any) -> str | None:
    error = reply.get("error") if isinstance(reply, dict) else None
    if not error:
        return None
    return str(error.get("message") or error) if isinstance(error, dict) else str(error)
