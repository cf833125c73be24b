"""One endpoint of Flow's Access REST API."""

import json
import re
from base64 import b64decode, b64encode
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from .. import net
from ..clock import Clock
from ..config.chain import ChainSettings
from ..core.observations import Head
from ..redact import outside_text
from .faults import Fault, NodeError, classify
from .limits import Limit
from .node import Node

_MAX_EVENT_RANGE = 250
# How far behind the head a node's events are taken to be, where it does not tell.
_UNSURE_BLOCKS = 20
_TRIVIAL_SCRIPT = "access(all) fun main(): Bool { return true }"
# Access nodes begin this way both for an abort and for an execution node's own fault.
_SCRIPT_FAILED = ("Cadence error", "Invalid Flow argument")
_NODES_FAULT = re.compile(
    r"Failure Code|state commitment|script execution (is )?(timed out|cancell?ed)|"
    r"code = (Unavailable|Internal|DeadlineExceeded|ResourceExhausted|Canceled|NotFound|OutOfRange)"
)
_CONTRACTS_FAULT = re.compile(
    r"^Cadence error|Code: 1101]|cadence runtime error|panic: |-condition"
)


class ScriptAborted(NodeError):
    """The node works; the contract does not."""


class _Unexplained(NodeError):
    """A script failed, and the message does not show whose fault that is."""


class FlowEvent(NamedTuple):
    height: int
    time: float
    type: str
    fields: dict[str, Any]


class FlowNode(Node):
    def __init__(self, url: str, settings: ChainSettings, clock: Clock) -> None:
        super().__init__(url, settings, clock)
        base, _, self._query = url.partition("?")
        self._base = base.rstrip("/").removesuffix("/v1") + "/v1"
        self.event_range = Limit(_MAX_EVENT_RANGE, clock)
        self._lists_empty_blocks = False

    async def head(self) -> Head:
        blocks = await self._request("blocks", "height=sealed")
        with _parsing("block"):
            header = blocks[0]["header"]
            return Head(int(header["height"]), _time(header["timestamp"]), str(header["id"]))

    async def run(self, script: str, arguments: Sequence[tuple[str, str]], height: int) -> Any:
        """Arguments are Cadence types with their values. Raises ScriptAborted or NodeError."""
        try:
            return await self._run(script, arguments, height)
        except _Unexplained:
            # If the node can run another script, and then fails this one again, it is the script.
            await self._run(_TRIVIAL_SCRIPT, (), height)
        try:
            return await self._run(script, arguments, height)
        except _Unexplained as error:
            raise ScriptAborted(str(error)) from None

    async def _run(self, script: str, arguments: Sequence[tuple[str, str]], height: int) -> Any:
        encoded = [_base64(json.dumps({"type": kind, "value": value})) for kind, value in arguments]
        body = {"script": _base64(script), "arguments": encoded}
        result = await self._request("scripts", f"block_height={height}", body)
        with _parsing("script result"):
            # Nodes send a bare string; the API's specification shows an object.
            return _cadence(result["value"] if isinstance(result, dict) else result)

    async def events(
        self, event_type: str, first: int, last: int, head: int
    ) -> tuple[list[FlowEvent], int]:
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
            covered = max((int(block["block_height"]) for block in blocks), default=first - 1)
            self._lists_empty_blocks |= any(not block.get("events") for block in blocks)
        if not self._lists_empty_blocks:
            # Listing only blocks with events, it does not say how far it has got.
            covered = max(covered, min(last, head - _UNSURE_BLOCKS))
        return events, min(covered, last)

    async def _request(self, route: str, query: str, body: object = None) -> Any:
        url = f"{self._base}/{route}?{'&'.join(filter(None, (query, self._query)))}"
        return await self._send(route, url, body, _answer)


def _answer(reply: net.Reply) -> Any:
    answer = reply.json()
    if reply.ok and answer is not None:
        return answer
    message = str(answer.get("message", "")) if isinstance(answer, dict) else ""
    if reply.status == 400 and message.startswith(_SCRIPT_FAILED):
        if _NODES_FAULT.search(message):
            raise NodeError(f"the node cannot run scripts: {outside_text(message)}", status=400)
        # The reason comes after a long preamble of wrapped error codes.
        reason = outside_text(message.split("error: ")[-1])
        if _CONTRACTS_FAULT.search(message):
            raise ScriptAborted(reason, Fault.REVERTED)
        raise _Unexplained(reason, status=400)
    raise NodeError(str(reply), classify(message, reply.status), reply.retry_after, reply.status)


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
