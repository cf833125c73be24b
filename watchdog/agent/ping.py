"""The outbound dead man's ping. Silence tells someone else that this agent is not watching."""

import asyncio
import logging
from collections.abc import Callable

import aiohttp

from .. import net
from ..redact import host_of
from ..rulebook.model import Rulebook

log = logging.getLogger(__name__)
_MAX_INTERVAL = 60.0


async def ping_forever(
    session: aiohttp.ClientSession, book: Rulebook, is_ready: Callable[[], bool]
) -> None:
    url = book.settings.heartbeat_url or ""
    usual = min([_MAX_INTERVAL, *(6 * chain.rule.poll for chain in book.chains)])
    interval = book.settings.heartbeat_interval or usual
    while True:
        while not is_ready():
            await asyncio.sleep(min(interval, 1))
        try:
            reply = await net.request(session, "GET", url)
            fault = None if reply.ok else str(reply)
        except net.NetError as error:
            fault = str(error)
        if fault:
            log.warning("heartbeat to %s: %s", host_of(url), fault)
        await asyncio.sleep(interval)
