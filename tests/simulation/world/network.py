"""Stands in for `net.request`. A service is a function from a request to a Response."""

import asyncio
import json
import random
from collections import Counter
from math import inf
from typing import NamedTuple

from oracle_watchdog import net
from tests.simulation.world.loop import current_process, now


class Response(NamedTuple):
    # None drops the connection.
    status: int | None
    # Text is sent as it is, anything else as JSON.
    body: object = ""
    delay: float = 0
    retry_after: float | None = None


HANG = Response(None, delay=inf)
DROP = Response(None)
GATEWAY_ERRORS = (
    DROP,
    Response(502, "<html><h1>502 Bad Gateway</h1></html>"),
    Response(503, "upstream connect error"),
    Response(500),
)


class Network:
    def __init__(self, services, seed):
        self.requests = Counter()
        self._services = services
        # One for each host, so that a request more to one does not change another's timing.
        self._chances = {host: random.Random(f"{seed} {host}") for host in services}

    async def request(self, session, method, url, *, body=None, timeout=net.TIMEOUT, **_):
        if not current_process().alive:
            raise asyncio.CancelledError
        host, _, path = url.removeprefix("https://").partition(".test")
        self.requests[host] += 1
        response = self._services[host](now(), path, body)
        delay = response.delay + self._chances[host].uniform(0.02, 0.15)
        await asyncio.sleep(min(delay, timeout))
        if delay > timeout:
            raise net.NetError(net.describe(TimeoutError()))
        if response.status is None:
            raise net.NetError("connection reset by peer")
        text = response.body if isinstance(response.body, str) else json.dumps(response.body)
        return net.Reply(response.status, text.encode(), response.retry_after)
