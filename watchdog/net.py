"""HTTP with a deadline, a size limit and errors that never carry a URL."""

import json
import os
import ssl
from collections.abc import Iterator, Mapping
from datetime import UTC
from decimal import Decimal
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple

import aiohttp
from yarl import URL

from . import egress
from .redact import outside_text

MAX_REPLY_BYTES = 16 * 2**20
TIMEOUT = 10.0
_MAX_RETRY_AFTER = 3 * 86400
_UNKNOWN_ISSUER = "has an unknown issuer; for a private CA, set SSL_CERT_FILE to its certificate"
# By OpenSSL's X509_V_ERR code.
_CERTIFICATE_FAULTS = {
    9: "is not valid yet; check this host's clock",
    10: "has expired; renew it, or check this host's clock",
    **dict.fromkeys((2, 18, 19, 20, 21), _UNKNOWN_ISSUER),
    **dict.fromkeys((62, 64), "is for another host name; use a name that it lists in the URL"),
}


class NetError(Exception):
    """No reply arrived."""


class ReplyTooLarge(NetError):
    def __init__(self) -> None:
        super().__init__(f"response too large: over {MAX_REPLY_BYTES // 2**20} MiB")


class Reply(NamedTuple):
    status: int
    body: bytes
    retry_after: float | None = None
    # The server's clock, from its Date header.
    date: float | None = None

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


class _RoutedRequest(aiohttp.ClientRequest):
    """Made for each request, redirect and WebSocket, so open sessions follow a reload.

    aiohttp's own `trust_env` costs a thread hop for each request, and sends logins from .netrc.
    """

    def __init__(self, method: str, url: URL, **options: Any) -> None:
        way_out = egress.current()
        options |= {"proxy": way_out.proxy_for(url), "ssl": way_out.tls}
        super().__init__(method, url, **options)


def new_session(**options: Any) -> aiohttp.ClientSession:
    return aiohttp.ClientSession(
        # No shared connection limit: a hung peer must not starve the others.
        connector=aiohttp.TCPConnector(limit=0),
        cookie_jar=aiohttp.DummyCookieJar(),
        headers={"User-Agent": "oracle-watchdog"},
        request_class=_RoutedRequest,
        response_class=_BoundedResponse,
        **options,
    )


async def read_reply(response: aiohttp.ClientResponse) -> Reply:
    date = _http_date(response.headers.get("Date", ""))
    wait = _retry_after(response.headers.get("Retry-After", ""), date)
    return Reply(response.status, await response.read(), wait, date)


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
    """Why a request failed. The libraries' own messages include the full URL."""
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, aiohttp.ClientHttpProxyError):
        advice = "the login in HTTPS_PROXY" if error.status == 407 else "its rules, or NO_PROXY"
        return f"the proxy answered HTTP {error.status}; check {advice}"
    causes = list(_causes(error))
    for cause in causes:
        if isinstance(cause, ssl.SSLError) and getattr(cause, "reason", None):
            return _describe_tls(cause)
    if isinstance(error, aiohttp.ClientProxyConnectionError):
        return f"the proxy cannot be reached: {describe(error.os_error)}"
    if isinstance(error, aiohttp.ClientConnectorDNSError):
        proxy = "proxy's " if egress.current().is_proxy(error.host) else ""
        return f"the {proxy}host name does not resolve"
    for cause in causes:
        if isinstance(cause, OSError) and cause.errno and cause.errno > 0:
            proxy = "the proxy cannot be reached: " if type(error).__name__ == "ProxyError" else ""
            return proxy + os.strerror(cause.errno).lower()
    return f"the connection failed ({type(error).__name__})"


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """aiohttp, and Apprise's requests, wrap the system's error in several of their own."""
    while error:
        yield error
        error = error.__cause__ or error.__context__


def _describe_tls(error: ssl.SSLError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        fault = _CERTIFICATE_FAULTS.get(error.verify_code, f"is refused: {error.verify_message}")
        return f"TLS failed: the certificate {fault}"
    reason = error.reason.lower().replace("_", " ")
    if reason in ("wrong version number", "record layer failure"):
        return "TLS failed: the server does not speak TLS; check the URL's scheme and port"
    return f"TLS failed: {reason}"


def _retry_after(header: str, now: float | None) -> float | None:
    """A date counts from the reply's own Date, so that neither clock has to be right."""
    if not header:
        return None
    try:
        seconds = float(header)
    except ValueError:
        if now is None or (until := _http_date(header)) is None:
            return None
        seconds = until - now
    return min(seconds, _MAX_RETRY_AFTER) if seconds > 0 else None


def _http_date(header: str) -> float | None:
    try:
        date = parsedate_to_datetime(header)
        return date.replace(tzinfo=date.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None
