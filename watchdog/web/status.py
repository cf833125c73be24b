"""The status page."""

from base64 import b64encode
from collections.abc import Callable, Sequence
from hashlib import sha256
from importlib.resources import files
from typing import Any

from .. import oracles
from ..core import words
from ..core.memory import Served
from ..core.source import Source
from ..templates import render
from .agent_state import AgentState
from .records import by_urgency, feed_rows

MAX_ROWS = 200
_MAX_RECENT = 15
_SPARK_POINTS = 24
_URGENCY = {"critical": 0, "warning": 1, "unknown": 2, "ok": 3}
SCRIPT = files(__package__).joinpath("refresh.js").read_text()
POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; connect-src 'self'; "
    f"script-src 'sha256-{b64encode(sha256(SCRIPT.encode()).digest()).decode()}'"
)


def prepare(view: AgentState) -> Callable[[], str]:
    """Copies the values now. The slow part, which it returns, may run in another thread."""
    engine = view.engine
    rows = sorted(feed_rows(engine, view.at), key=lambda row: _URGENCY[row.status])
    alerts = by_urgency(engine)
    values = {
        "now": view.at.wall,
        "script": SCRIPT,
        "alerts": [(alert, view.muted_by(alert)) for alert in alerts[:MAX_ROWS]],
        "alert_count": len(alerts),
        "feeds": [
            (row, _sparkline(engine.feeds[row.rule.subject].memory.updates))
            for row in rows[:MAX_ROWS]
        ],
        "feed_count": len(rows),
        "unread": len(engine.unread(view.now)),
        "unknown": sum(row.status == "unknown" for row in rows),
        "reload_error": view.reload_error,
        "recent": list(view.store.recent)[: -_MAX_RECENT - 1 : -1],
        "has_page": {row.rule.subject for row in rows},
        "connections": _connections(view),
        "sources": _sources(view),
    }
    return lambda: render("status.html", **values)


def runbook() -> str:
    return render("runbook.html", steps=oracles.runbook())


def _connections(view: AgentState) -> list[dict[str, Any]]:
    found = []
    for watcher in view.watchers:
        for node in watcher.reader.endpoints.nodes:
            state = f"block {node.last_head.number:,}" if node.last_head else "not needed yet"
            found.append({"of": watcher.name, "name": node.name, "ok": state, "bad": node.error})
        if scan_error := watcher.monitor.coverage.scan_error:
            found.append({"of": watcher.name, "name": "events", "bad": scan_error})
        for name, oracle in watcher.monitor.oracles.items():
            if oracle.look_error:
                found.append({"of": name, "name": "relayer", "bad": oracle.look_error})
    for name, courier in view.dispatcher.couriers.items():
        state = f"{courier.outcomes['sent']} sent, {len(courier.unsent())} waiting"
        found.append({"of": name, "name": courier.receiver.type, "ok": state, "bad": courier.error})
    return found


def _sources(view: AgentState) -> list[dict[str, Any]]:
    """The failing ones first, so that `MAX_ROWS` cuts off the healthy."""
    references = view.engine.references.items()
    found = [(name, source) for name, reference in references for source in reference.sources]
    found.sort(key=lambda pair: not _fault(pair[1]))
    return [
        {
            "of": name,
            "name": source.rule.name,
            "ok": _quote(source, view.now),
            "bad": _fault(source),
        }
        for name, source in found[:MAX_ROWS]
    ]


def _quote(source: Source, now: float) -> str:
    if not source.price:
        return ""
    return f"{words.price(source.price)}, {words.duration(max(0, now - source.time))} old"


def _fault(source: Source) -> str | None:
    dropped = source.dropped
    return dropped.detail if dropped and dropped.reason != "dependent" else None


def _sparkline(updates: Sequence[Served]) -> str:
    """Points in a 100 x 24 box. Moves under 0.2% look as small as they are."""
    prices = [float(update.price) for update in updates[-_SPARK_POINTS:]]
    if not prices:
        return ""
    prices *= 2 if len(prices) == 1 else 1
    middle = (min(prices) + max(prices)) / 2
    height = max(max(prices) - min(prices), middle * 0.002)
    return " ".join(
        f"{100 * at / (len(prices) - 1):.1f},{12 - 20 * (price - middle) / height:.1f}"
        for at, price in enumerate(prices)
    )
