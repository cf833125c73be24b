"""The source of the Grafana dashboards. `make generated` writes them."""

import re
from typing import Any

Json = dict[str, Any]
SOURCE = {"type": "prometheus", "uid": "${datasource}"}
SELECTORS = {
    "feeds": '{chain=~"$chain", oracle=~"$oracle", feed=~"$feed"}',
    "feed": '{chain="$chain", oracle="$oracle", feed="$feed"}',
    "oracles": '{chain=~"$chain", oracle=~"$oracle"}',
    "chains": '{chain=~"$chain"}',
}
FEED_NAME = "{{oracle}}:{{feed}}"
RATE = "[$__rate_interval]"


def promql(text: str) -> str:
    """`@name` is one of our metrics, and `<name>` one of the selectors."""
    return re.sub(r"<(\w+)>", lambda match: SELECTORS[match[1]], text).replace(
        "@", "oracle_watchdog_"
    )


def panel(
    kind: str,
    title: str,
    size: tuple[int, int],
    unit: str,
    queries: dict[str, str],
    steps: dict[float | None, str] | None = None,
    about: str = "",
    **defaults: Any,
) -> Json:
    """`queries` maps a legend to its query, and `steps` a lower bound to its colour."""
    over_time = kind == "timeseries"
    colours = [
        {"value": value, "color": colour} for value, colour in (steps or {None: "green"}).items()
    ]
    defaults |= {"unit": unit, "thresholds": {"mode": "absolute", "steps": colours}}
    defaults["color"] = {"mode": "palette-classic" if over_time else "thresholds"}
    options: Json = {"reduceOptions": {"calcs": ["lastNotNull"]}}
    if over_time:
        style = {"mode": "dashed" if steps else "off"}
        defaults["custom"] = {"lineInterpolation": "stepAfter", "thresholdsStyle": style}
        options = {
            "legend": {"showLegend": True, "placement": "bottom"},
            "tooltip": {"mode": "multi"},
        }
    elif kind == "bargauge":
        options |= {"orientation": "horizontal", "displayMode": "basic"}
    else:
        named = any("{{" in legend for legend in queries)
        options |= {"colorMode": "background", "textMode": "value_and_name" if named else "value"}
    return {
        "type": kind,
        "title": title,
        "description": about,
        "datasource": SOURCE,
        "gridPos": {"w": size[0], "h": size[1]},
        "fieldConfig": {"defaults": defaults, "overrides": []},
        "options": options,
        "targets": [
            {
                "refId": chr(ord("A") + number),
                "datasource": SOURCE,
                "expr": promql(query),
                "legendFormat": legend,
                "instant": not over_time,
                "range": over_time,
            }
            for number, (legend, query) in enumerate(queries.items())
        ],
    }


def named(*texts: str) -> list[Json]:
    """Shows 0, 1, 2... as words."""
    return [{"type": "value", "options": {str(n): {"text": text} for n, text in enumerate(texts)}}]


def variable(label: str, within: str, multi: bool) -> Json:
    # The price of an unreadable feed is absent, but its rule is always there.
    query = promql(f"label_values(@feed_info{{{within}}}, {label})")
    found = {"name": label, "type": "query", "datasource": SOURCE, "query": query, "refresh": 2}
    everything = {"allValue": ".*", "current": {"text": "All", "value": "$__all"}} if multi else {}
    return found | {"sort": 1, "multi": multi, "includeAll": multi} | everything


def dashboard(uid: str, title: str, multi: bool, alerts: str, panels: list[Json]) -> Json:
    x = y = 0
    for number, item in enumerate(panels, 1):
        item["id"] = number
        item["gridPos"] |= {"x": x, "y": y}
        x = (x + item["gridPos"]["w"]) % 24
        y += 0 if x else item["gridPos"]["h"]
    is_ = "=~" if multi else "="
    annotation = {
        "name": "Alerts",
        "datasource": SOURCE,
        "enable": True,
        "iconColor": "red",
        "expr": promql(f"max by (kind, subject, severity) (@alert_firing{alerts})"),
        "titleFormat": "{{kind}} {{subject}}",
        "tagKeys": "severity",
        "step": "15s",
    }
    return {
        "uid": f"oracle-watchdog-{uid}",
        "title": f"Oracle Watchdog / {title}",
        "tags": ["oracle-watchdog"],
        "schemaVersion": 39,
        "editable": True,
        "graphTooltip": 1,
        "timezone": "utc",
        "refresh": "30s",
        "time": {"from": "now-6h", "to": "now"},
        "links": [
            {
                "type": "dashboards",
                "title": "Oracle Watchdog",
                "tags": ["oracle-watchdog"],
                **dict.fromkeys(("icon", "tooltip", "url"), ""),
                **dict.fromkeys(("asDropdown", "includeVars", "targetBlank"), False),
                "keepTime": True,
            }
        ],
        "templating": {
            "list": [
                {"name": "datasource", "type": "datasource", "query": "prometheus"},
                variable("chain", "", multi),
                variable("oracle", f'chain{is_}"$chain"', multi),
                variable("feed", f'chain{is_}"$chain", oracle{is_}"$oracle"', multi),
            ]
        },
        "annotations": {"list": [annotation]},
        "panels": panels,
    }


def per_feed(query: str) -> dict[str, str]:
    return {FEED_NAME: f"max by (oracle, feed) ({query})"}


def count_of(severity: str) -> dict[str, str]:
    firing = f'max by (kind, subject) (@alert_firing{{severity="{severity}"}})'
    return {severity: f"count({firing}) or vector(0)"}


def of_sources(metric: str) -> dict[str, str]:
    mine = "max by (reference) (@feed_reference_info<feed>)"
    return {"{{source}}": f"max by (reference, source) (@{metric}) and on (reference) {mine}"}


# fmt: off
UP = {None: "red", 1: "green"}
AGE_SHARE = per_feed("@feed_age_seconds<feeds> / @feed_heartbeat_seconds<feeds>")
AGE_STEPS = {None: "green", 1: "orange", 1.2: "red"}
PEG_STEPS = {None: "red", -0.02: "orange", -0.005: "green", 0.005: "orange", 0.02: "red"}
SEVERITY = (
    'max by (kind, subject) (2 * @alert_firing{severity="critical"} '
    'or @alert_firing{severity="warning"})'
)
BAND = "max(@feed_price<feed> * (1 {} @feed_deviation_limit_ratio<feed>))"

OVERVIEW = dashboard("overview", "Overview", True, "", [
    panel("stat", "Critical alerts", (6, 4), "none", count_of("critical"),
          {None: "green", 1: "red"}),
    panel("stat", "Warnings", (6, 4), "none", count_of("warning"), {None: "green", 1: "orange"}),
    panel("stat", "Feeds", (6, 4), "none",
          {"feeds": "count(max by (oracle, feed) (@feed_info<feeds>))"}, {None: "blue"}),
    panel("stat", "Watchdog", (6, 4), "none", {"ready": "min(@ready) or vector(0)"}, UP,
          "Whether every feed is being evaluated. If not, the other panels are old.",
          mappings=named("NOT WATCHING", "Watching")),
    panel("stat", "Firing now", (24, 5), "none", {"{{kind}} {{subject}}": SEVERITY},
          {None: "green", 1: "orange", 2: "red"},
          mappings=named("", "warning", "critical"), noValue="Nothing"),
    panel("bargauge", "Age as a share of the heartbeat", (8, 10), "percentunit", AGE_SHARE,
          AGE_STEPS, "STALE fires past 120% by default.", min=0, max=1.5),
    panel("timeseries", "Age over time", (16, 10), "percentunit", AGE_SHARE, AGE_STEPS, min=0),
    panel("bargauge", "Deviation as a share of its limit", (8, 10), "percentunit",
          per_feed("abs(@feed_deviation_ratio<feeds>) / @feed_deviation_limit_ratio<feeds>"),
          {None: "green", 0.8: "orange", 1: "red"}, "Past 100%, an update is due.", min=0, max=2),
    panel("timeseries", "Deviation from the reference", (16, 10), "percentunit",
          per_feed("@feed_deviation_ratio<feeds>")),
    panel("timeseries", "Distance from the peg", (24, 10), "percentunit",
          per_feed("@feed_peg_deviation_ratio<feeds>"), PEG_STEPS,
          "The lines are the default thresholds."),
])

FEED = dashboard("feed", "Feed", False, '{subject="$oracle:$feed"}', [
    panel("timeseries", "Price against the reference", (24, 10), "none", {
        "on-chain": "max(@feed_price<feed>)",
        "reference": "max(@feed_reference_price<feed>)",
        "band top": BAND.format("+"),
        "band bottom": BAND.format("-"),
    }, about="An update is due when the reference leaves the band."),
    panel("timeseries", "Age", (12, 8), "s", {
        "age": "max(@feed_age_seconds<feed>)",
        "heartbeat": "max(@feed_heartbeat_seconds<feed>)",
        "STALE": "max(@feed_stale_limit_seconds<feed>)",
    }, min=0),
    panel("timeseries", "Distance from the peg", (12, 8), "percentunit",
          {"distance": "max(@feed_peg_deviation_ratio<feed>)"}, PEG_STEPS, noValue="No peg"),
    panel("timeseries", "Each source", (12, 8), "none", of_sources("source_price")),
    panel("timeseries", "Source age", (6, 8), "s", of_sources("source_age_seconds"), min=0),
    panel("timeseries", "Source weight", (6, 8), "none", of_sources("source_weight"), min=0),
    panel("stat", "FX forwards: mode", (4, 8), "none",
          {"mode": 'max(@oracle_mode{chain="$chain", oracle="$oracle"})'},
          {None: "green", 1: "orange", 3: "red"},
          mappings=named("NORMAL", "DEGRADED", "REDUCE_ONLY", "PAUSED")),
    panel("stat", "FX forwards: cache time left", (4, 8), "s",
          {"left": "min(@feed_cache_remaining_seconds<feed>)"},
          {None: "red", 12 * 3600: "orange", 24 * 3600: "green"}),
    panel("timeseries", "FX forwards: cached spot age", (8, 8), "s",
          {"spot": "max(@feed_spot_age_seconds<feed>)"}, min=0),
    panel("timeseries", "FX forwards: safeguard headroom", (8, 8), "percentunit",
          {"{{safeguard}}": "1 - max by (safeguard) (@feed_safeguard_used_ratio<feed>)"},
          {None: "red", 0: "orange", 0.2: "green"}, "Below zero, the contract rejects updates."),
])

HEALTH = dashboard("health", "Health", True, "", [
    panel("stat", "RPC endpoints", (12, 5), "none",
          {"{{chain}} {{endpoint}}": "min by (chain, endpoint) (@rpc_up<chains>)"}, UP,
          mappings=named("failing", "up")),
    panel("stat", "Head age", (6, 5), "s",
          {"{{chain}}": "time() - max by (chain) (@chain_head_timestamp_seconds<chains>)"},
          {None: "green", 60: "orange", 120: "red"}),
    panel("stat", "Last reload", (6, 5), "none", {"reload": "min(@config_last_reload_successful)"},
          UP, mappings=named("FAILED", "ok")),
    panel("timeseries", "RPC requests", (12, 8), "reqps", {
        "{{chain}} {{method}}": f"sum by (chain, method) (rate(@rpc_requests_total<chains>{RATE}))",
        "{{chain}} errors": f"sum by (chain) (rate(@rpc_errors_total<chains>{RATE}))",
    }),
    panel("timeseries", "Cycle time", (12, 8), "s",
          {"{{chain}}": "max by (chain) (@poll_duration_seconds<chains>)"}, min=0),
    panel("stat", "Sources", (12, 8), "none",
          {"{{reference}} {{source}}": "min by (reference, source) (@source_up)"}, UP,
          mappings=named("no quote", "up")),
    panel("timeseries", "Venue requests", (12, 8), "reqps",
          {"{{venue}} {{outcome}}":
           f"sum by (venue, outcome) (rate(@venue_requests_total{RATE}))"}),
    panel("timeseries", "Deliveries", (12, 8), "none", {
        "{{receiver}} {{outcome}}":
            f"sum by (receiver, outcome) (increase(@deliveries_total{RATE}))",
    }),
    panel("timeseries", "Oldest unsent message", (12, 8), "s",
          {"{{receiver}}": "max by (receiver) (@outbox_age_seconds)"},
          {None: "green", 300: "red"}, min=0),
    panel("stat", "Relayer runway", (12, 8), "s",
          {"{{oracle}} {{address}}": "min by (oracle, address) (@relayer_runway_seconds<oracles>)"},
          {None: "red", 2 * 3600: "orange", 24 * 3600: "green"}, noValue="No spending seen yet"),
    panel("timeseries", "Relayer balance", (12, 8), "none",
          {"{{oracle}} {{address}}": "min by (oracle, address) (@relayer_balance<oracles>)"},
          about="In the chain's native coin."),
])
# fmt: on

DASHBOARDS = {"overview": OVERVIEW, "feed": FEED, "health": HEALTH}
