"""The read-only HTTP routes."""

import asyncio
import json
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiohttp import web

from ..config.process import Listen
from ..errors import InputError
from . import metrics, status
from .agent_state import AgentState
from .records import alert_record, by_urgency, feed_rows

_VIEW = web.AppKey[Callable[[], AgentState]]("view")
_MAX_LISTED = 20
routes = web.RouteTableDef()


@asynccontextmanager
async def serve(view: Callable[[], AgentState], listen: Listen) -> AsyncIterator[str]:
    """Yields the URL at which others can reach it."""
    app = web.Application()
    app[_VIEW] = view
    app.add_routes(routes)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, *listen).start()
        except OSError as error:
            reason = str(error.strerror).rpartition(": ")[2]
            raise InputError(f"cannot listen on {listen.host}:{listen.port}: {reason}") from None
        host = socket.gethostname() if listen.host in ("0.0.0.0", "::") else listen.host
        yield f"http://{f'[{host}]' if ':' in host else host}:{runner.addresses[0][1]}"
    finally:
        await runner.cleanup()


@routes.get("/")
async def status_page(request: web.Request) -> web.Response:
    return _html(await asyncio.to_thread(status.prepare(request.app[_VIEW]())))


@routes.get("/runbook")
async def runbook(request: web.Request) -> web.Response:
    return _html(status.runbook())


@routes.get("/metrics")
async def scrape(request: web.Request) -> web.Response:
    body = await asyncio.to_thread(metrics.prepare(request.app[_VIEW]()))
    return web.Response(
        body=body, headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
    )


@routes.get("/healthz")
async def healthz(request: web.Request) -> web.Response:
    health = request.app[_VIEW]().health()
    return web.json_response(health, status=200 if health["ok"] else 503)


@routes.get("/readyz")
async def readyz(request: web.Request) -> web.Response:
    view = request.app[_VIEW]()
    ready, late = view.is_ready(), view.engine.unread(view.now)
    body = {"ok": ready, "unevaluated": len(late), "examples": late[:_MAX_LISTED]}
    return web.json_response(body, status=200 if ready else 503)


@routes.get("/api/v1/feeds")
async def feeds(request: web.Request) -> web.Response:
    view = request.app[_VIEW]()
    rows = feed_rows(view.engine, view.at)
    text = await asyncio.to_thread(lambda: json.dumps([row.record() for row in rows]))
    return web.json_response(text=text)


@routes.get("/api/v1/alerts")
async def alerts(request: web.Request) -> web.Response:
    view = request.app[_VIEW]()
    return web.json_response(
        [alert_record(a) | {"muted_by": view.muted_by(a)} for a in by_urgency(view.engine)]
    )


def _html(text: str) -> web.Response:
    headers = {"Cache-Control": "no-store", "Content-Security-Policy": status.POLICY}
    return web.Response(text=text, content_type="text/html", headers=headers)
