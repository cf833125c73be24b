"""The read-only HTTP routes."""

import asyncio
import json
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from math import inf

from aiohttp import web

from ..config.process import Listen
from ..config.values import parse_duration
from ..errors import InputError
from ..state import database
from . import feed, metrics, past, status
from .agent_state import AgentState
from .records import alert_record, by_urgency, feed_rows
from .status import POLICY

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


@routes.get("/feed")
async def feed_page(request: web.Request) -> web.Response:
    view, subject = request.app[_VIEW](), request.query.get("subject", "")
    found = view.engine.feeds.get(subject)
    if not (found and found.rule.alerting):
        return _html(feed.not_found(view, subject), status=404)
    seconds = _duration(request, "last") or feed.usual_period(found, view.at.wall)
    return _html(await asyncio.to_thread(feed.prepare(view, found, seconds)))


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


@routes.get("/api/v1/incidents")
async def incidents(request: web.Request) -> web.Response:
    view = request.app[_VIEW]()
    now, last = view.at.wall, _duration(request, "last") or inf
    read = past.incident_reader(view, request.query.get("subject"))

    def listed() -> str:
        with database.snapshot(view.store.path) as connection:
            found = read(connection)
        return json.dumps([one.record(now) for one in found if one.is_open_after(now - last)])

    try:
        return web.json_response(text=await asyncio.to_thread(listed))
    except InputError as error:
        return web.json_response({"error": str(error)}, status=503)


def _duration(request: web.Request, name: str) -> float | None:
    try:
        return parse_duration(request.query[name]) if name in request.query else None
    except ValueError as error:
        raise web.HTTPBadRequest(text=f"{name}: {error}") from None


def _html(text: str, status: int = 200) -> web.Response:
    headers = {"Cache-Control": "no-store", "Content-Security-Policy": POLICY}
    return web.Response(text=text, status=status, content_type="text/html", headers=headers)
