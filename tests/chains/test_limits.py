import asyncio
from types import SimpleNamespace

from aiohttp import web
from aiohttp.test_utils import TestServer

from oracle_watchdog.chains.heads import follow_heads
from oracle_watchdog.chains.limits import Limit


def test_a_limit_grows_back_soon_after_a_blip_and_slowly_once_it_proves_real():
    time = 0
    limit = Limit(2000, SimpleNamespace(now=lambda: time))
    limit.lower(10)
    time = 4
    assert limit.value == 10
    for time in (4, 20):  # noqa: B007
        limit.lower(10)
    time = 79
    assert limit.value == 5
    time = 600
    assert limit.value == 2000


def test_a_limit_that_the_provider_names_twice_is_tested_only_hourly():
    time = 0
    limit = Limit(2000, SimpleNamespace(now=lambda: time))
    limit.lower_to_stated(20, 10)
    time = 4
    assert limit.value == 20
    limit.lower_to_stated(20, 10)
    time = 3600
    assert limit.value == 10
    time = 3604
    assert limit.value == 20


async def test_the_websocket_gets_the_headers():
    async def serve(request):
        socket = web.WebSocketResponse()
        await socket.prepare(request)
        keys.append(request.headers.get("X-Api-Key"))
        await socket.receive()
        await socket.send_json({"method": "eth_subscription"})
        return socket

    keys, woken, app = [], asyncio.Event(), web.Application()
    app.router.add_get("/", serve)
    async with TestServer(app) as server:
        url = f"ws://127.0.0.1:{server.port}/"
        task = asyncio.create_task(follow_heads(url, {"X-Api-Key": "k"}, 10, woken.set))
        await asyncio.wait_for(woken.wait(), 30)
        task.cancel()
        await asyncio.wait([task])
    assert keys == ["k"]
