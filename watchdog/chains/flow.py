"""One endpoint of Flow's Access REST API."""

import json
from base64 import b64decode, b64encode
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

import aiohttp

from .. import net
from ..clock import Clock
from ..core.observations import Head
from ..redact import outside_text
from .faults import NodeError, classify
from .node import Node

MAX_EVENT_RANGE = 250
_ABORTS = ("Cadence error", "Invalid Flow argument")


class ScriptAborted(NodeError):
    """The node works; the contract does not."""


class FlowEvent(NamedTuple):
    height: int
    time: float
    type: str
    fields: dict[str, Any]


class FlowNode(Node):
    def __init__(self, url: str, timeout: float, clock: Clock) -> None:
        super().__init__(url, timeout, clock)
        base, _, self._query = url.partition("?")
        self._base = base.rstrip("/").removesuffix("/v1") + "/v1"
        self._session: aiohttp.ClientSession | None = None

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    async def head(self) -> Head:
        blocks = await self._request("blocks", "height=sealed")
        with _parsing("block"):
            header = blocks[0]["header"]
            return Head(int(header["height"]), _time(header["timestamp"]), str(header["id"]))

    async def run(self, script: str, arguments: Sequence[tuple[str, str]], height: int) -> Any:
        """Arguments are Cadence types with their values."""
        encoded = [_base64(json.dumps({"type": kind, "value": value})) for kind, value in arguments]
        body = {"script": _base64(script), "arguments": encoded}
        result = await self._request("scripts", f"block_height={height}", body)
        with _parsing("script result"):
            # Nodes send a bare string; the API's specification shows an object.
            return _cadence(result["value"] if isinstance(result, dict) else result)

    async def events(self, event_type: str, first: int, last: int) -> tuple[list[FlowEvent], int]:
        """The events, and the height they cover: a node silently lowers an end it lacks."""
        query = f"type={event_type}&start_height={first}&end_height={last}"
        blocks = await self._request("events", query)
        with _parsing("event list"):
            blocks = [blocks] if isinstance(blocks, dict) else blocks
            events = [
                FlowEvent(
                    int(block["block_height"]),
                    _time(block["block_timestamp"]),
                    event_type,
                    _cadence(event["payload"]),
                )
                for block in blocks
                for event in block.get("events") or ()
            ]
            return events, max((int(block["block_height"]) for block in blocks), default=first - 1)

    async def _request(self, route: str, query: str, body: object = None) -> Any:
        self._session = self._session or net.new_session()
        self.requests[route] += 1
        url = f"{self._base}/{route}?{'&'.join(filter(None, (query, self._query)))}"
        try:
            reply = await net.request(
                self._session, "POST" if body else "GET", url, body=body, timeout=self._timeout
            )
        except net.NetError as error:
            raise NodeError(str(error)) from None
        answer = reply.json()
        if reply.ok and answer is not None:
            return answer
        message = str(answer.get("message", "")) if isinstance(answer, dict) else ""
        if body and reply.status == 400 and message.startswith(_ABORTS):
            # The reason comes after a long preamble of wrapped error codes.
            raise ScriptAborted(outside_text(message.split("error: ")[-1]))
        raise NodeError(str(reply), classify(message, reply.status), reply.retry_after)


@contextmanager
def _parsing(what: str) -> Iterator[None]:
    try:
        yield
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise NodeError(f"the {what} is malformed") from None


def _base64(text: str) -> str:
    return b64encode(text.encode()).decode()


def _time(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()


def _cadence(encoded: str) -> Any:
    return _plain(json.loads(b64decode(encoded)))


def _plain(item: Any) -> Any:
    """JSON-Cadence as Python values."""
    kind, value = item["type"], item.get("value")
    if kind == "Optional":
        return None if value is None else _plain(value)
    if kind in ("UFix64", "Fix64"):
        return Decimal(value).quantize(Decimal("1E-8")) if Decimal(value).is_finite() else None
    if kind == "Array":
        return [_plain(element) for element in value]
    if kind == "Dictionary":
        return {_plain(entry["key"]): _plain(entry["value"]) for entry in value}
    if kind in ("Struct", "Event"):
        return {field["name"]: _plain(field["value"]) for field in value["fields"]}
    if kind == "Type":
        static = value["staticType"]
        return static.get("typeID") if isinstance(static, dict) else static
    return value
