"""An endpoint of any kind of chain: its paced requests, and what `Endpoints` knows of it."""

import asyncio
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from math import inf
from typing import Any

import aiohttp
from pydantic_core import to_json

from .. import net
from ..clock import Clock
from ..config.chain import ChainSettings
from ..core.observations import Head
from ..redact import host_of
from .faults import Fault, NodeError
from .limits import Pace


class Node(ABC):
    def __init__(self, url: str, settings: ChainSettings, clock: Clock) -> None:
        self.clock = clock
        self.name = host_of(url)
        self.settings = settings
        self.timeout = settings.timeout
        self.pace = Pace(clock)
        self.requests: Counter[str] = Counter()
        self.errors = 0
        self.error: str | None = None
        self.last_head: Head | None = None
        self.failures = 0
        self.rest_until = 0.0
        self.throttled_until = 0.0
        # The same two for `Endpoints.ask`, whose failures must not keep polls away.
        self.refused_at = self.refuses_until = -inf
        self._session: aiohttp.ClientSession | None = None

    @abstractmethod
    async def head(self) -> Head:
        """Raises NodeError, as every request does."""

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    async def _send(
        self,
        label: str,
        url: str,
        body: object,
        parse: Callable[[net.Reply], Any],
        timeout: float | None = None,
        is_optional: bool = False,
    ) -> Any:
        """`label` names the request in metrics, and `parse` raises NodeError for a refusal."""
        # Not through web3's provider: a request cancelled in its shared lock blocks all others.
        session = self._session = self._session or net.new_session(json_serialize=_as_json)
        method, seconds = "POST" if body else "GET", timeout or self.timeout
        headers = self.settings.headers

        async def attempt() -> Any:
            self.requests[label] += 1
            try:
                # Our own timeout comes first, because net.py's looks like any other failure.
                async with asyncio.timeout(seconds):
                    reply = await net.request(
                        session, method, url, body=body, headers=headers, timeout=2 * seconds
                    )
            except TimeoutError as error:
                raise NodeError(net.describe(error), Fault.TIMEOUT) from None
            except net.ReplyTooLarge as error:
                raise NodeError(str(error), Fault.TOO_LARGE) from None
            except net.NetError as error:
                # Some gateways drop the connection instead of refusing a large request.
                was_cut = str(error).startswith(("the connection failed", "connection reset"))
                raise NodeError(str(error), Fault.OTHER if was_cut else Fault.UNREACHABLE) from None
            return parse(reply)

        return await self.pace.send(attempt, is_optional)


def _as_json(body: object) -> str:
    """Five times as fast as `json.dumps` over a multicall's hex."""
    return to_json(body).decode()
