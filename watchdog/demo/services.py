"""Loopback stand-ins for Coinbase, Kraken, Slack and PagerDuty."""

import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from decimal import Decimal

from aiohttp import web

from ..core import words
from .world import World

_HALF_SPREAD = Decimal("0.00002")


@asynccontextmanager
async def serve_services(world: World) -> AsyncIterator[str]:
    def book(symbol: str) -> tuple[str, str]:
        price = world.price(symbol)
        return str(price * (1 - _HALF_SPREAD)), str(price * (1 + _HALF_SPREAD))

    async def coinbase(request: web.Request) -> web.Response:
        bid, ask = book(request.match_info["symbol"])
        now = words.timestamp(time.time())
        return web.json_response(
            {"bid": bid, "ask": ask, "price": bid, "volume": "9e6", "time": now}
        )

    async def kraken(request: web.Request) -> web.Response:
        books = {pair: book(f"{pair[:-3]}-USD") for pair in request.query["pair"].split(",")}
        result = {p: {"b": [bid], "a": [ask], "v": ["1", "9e6"]} for p, (bid, ask) in books.items()}
        return web.json_response({"error": [], "result": result})

    async def receiver(request: web.Request) -> web.Response:
        if key := (await request.json()).get("dedup_key"):
            taken = {"status": "success", "message": "Event processed", "dedup_key": key}
            return web.json_response(taken, status=202)
        return web.Response(text="ok")

    app = web.Application()
    app.router.add_get("/products/{symbol}/ticker", coinbase)
    app.router.add_get("/0/public/Ticker", kraken)
    app.router.add_post("/{receiver}", receiver)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        yield f"http://127.0.0.1:{runner.addresses[0][1]}"
    finally:
        await runner.cleanup()
