"""An optional WebSocket whose only job is to wake the poller when a block arrives."""

import asyncio
import logging
from collections.abc import Callable, Mapping

import aiohttp

from .. import net
from ..redact import host_of

log = logging.getLogger(__name__)
_SUBSCRIBE = {"jsonrpc": "2.0", "id": 1, "method": "eth_subscribe", "params": ["newHeads"]}
_MAX_RETRY = 30.0


async def follow_heads(
    url: str, headers: Mapping[str, str], silence: float, wake: Callable[[], None]
) -> None:
    """Runs for ever. A subscription can die while its socket lives, hence `silence`."""
    failures = 0
    async with net.new_session() as session:
        while True:
            try:
                async with asyncio.timeout(net.TIMEOUT):
                    socket = await session.ws_connect(url, headers=headers)
                async with socket:
                    await socket.send_json(_SUBSCRIBE)
                    while (message := await socket.receive(silence)).type is aiohttp.WSMsgType.TEXT:
                        if "eth_subscription" in message.data:
                            failures = 0
                            wake()
                reason = "closed"
            except (aiohttp.ClientError, OSError, TimeoutError) as error:
                reason = net.describe(error)
            if not failures:
                log.warning("WebSocket %s: %s; polling carries on", host_of(url), reason)
            failures += 1
            await asyncio.sleep(min(_MAX_RETRY, failures))
