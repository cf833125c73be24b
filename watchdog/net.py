"""HTTP with a deadline, a size limit and errors that never carry a URL."""

import json
import os
import time
from collections.abc import Mapping
from decimal import Decimal
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple

import aiohttp

from .redact import outside_text

MAX_REPLY_BYTES = 16 * 2**20
TIMEOUT = 10.0
_MAX_RETRY_AFTER = 3 * 86400


class NetError(Exception):
    """No reply arrived."""


class ReplyTooLarge(NetError):
    def __init__(self) -> None:
        super().__init__(f"response too large: over {MAX_REPLY_BYTES // 2**20} MiB")


class Reply(NamedTuple):
    status: int
    body: bytes
    retry_after: float | None = None

    @property
    def ok(self) -> bool:
        return 200 <= self.status < 300

    def json(self) -> Any:
        """The body with exact decimals, or None if it is not JSON."""
        try:
            return json.loads(self.body, parse_float=Decimal)
        except (ValueError, RecursionError, ArithmeticError):
            return None

    def __str__(self) -> str:
        text = self.body[:4096].decode(errors="replace").strip()
        shown = "an HTML page" if text.startswith("<") else outside_text(text)
        return f"HTTP {self.status}: {shown}" if shown else f"HTTP {self.status}"


class _BoundedResponse(aiohttp.ClientResponse):
    async def read(self) -> bytes:
        body = bytearray()
        try:
            if (self.content_length or 0) > MAX_REPLY_BYTES:
                raise ReplyTooLarge
            async for chunk in self.content.iter_any():
                body += chunk
                if len(body) > MAX_REPLY_BYTES:
                    raise ReplyTooLarge
        except BaseException:
            self.close()
            raise
        return bytes(body)


def new_session(**options: Any) -> aiohttp.ClientSession:
    return aiohttp.ClientSession(
        # No shared connection limit: a hung peer must not starve the others.
        connector=aiohttp.TCPConnector(limit=0),
        cookie_jar=aiohttp.DummyCookieJar(),
        headers={"User-Agent": "oracle-watchdog"},
        response_class=_BoundedResponse,
        **options,
    )


async def read_reply(response: aiohttp.ClientResponse) -> Reply:
    wait = _retry_after(response.headers.get("Retry-After"))
    return Reply(response.status, await response.read(), wait)


async def request(
    session: aiohttp.ClientSession,
    method: str,
    url: str,
    *,
    body: object = None,
    headers: Mapping[str, str] | None = None,
    timeout: float = TIMEOUT,
) -> Reply:
    try:
        async with session.request(
            method,
            url,
            json=body,
            headers=headers,
            timeout=aiohttp.ClientTimeout(total=timeout),
            # A redirect would carry a key header to another host, or turn a POST into a GET.
            allow_redirects=method == "GET" and not headers,
        ) as response:
            return await read_reply(response)
    except (aiohttp.ClientError, TimeoutError, ValueError) as error:
        raise NetError(describe(error)) from None


def describe(error: Exception) -> str:
    """aiohttp's own messages include the full URL."""
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, aiohttp.ClientSSLError):
        return "TLS failed"
    if isinstance(error, aiohttp.ClientConnectorDNSError):
        return "the host name does not resolve"
    if isinstance(error, OSError) and error.errno and error.errno > 0:
        return os.strerror(error.errno).lower()
    return f"the connection failed ({type(error).__name__})"


def _retry_after(header: str | None) -> float | None:
    if not header:
        return None
    try:
        seconds = float(header)
    except ValueError:
        try:
            seconds = parsedate_to_datetime(header).timestamp() - time.time()
        except ValueError:
            return None
    return min(seconds, _MAX_RETRY_AFTER) if seconds > 0 else None
