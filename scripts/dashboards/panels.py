"""One function for each type of panel.

`size` is a width out of 24 and a height. `queries` maps a legend to its query, and `steps` a lower
bound to its colour. Other keywords are Grafana's own field options, such as `min` or `noValue`.
"""

from typing import Any

from .queries import ALL_SEEN, promql

Json = dict[str, Any]
Size = tuple[int, int]
Queries = dict[str, str]
Steps = dict[float | None, str]

SOURCE = {"type": "prometheus", "uid": "${datasource}"}
GREY = "#6e7079"
NEUTRAL: Steps = {None: "blue"}
# A limit's line takes the colour above it, except below a transparent step.
PEG_LINES: Steps = {
    None: "red",
    -0.02: "orange",
    -0.005: "transparent",
    0.005: "orange",
    0.02: "red",
}
# Without this Grafana rounds to three digits, and shows 1.004 as 1.00.
PRICE_DECIMALS = 8
_REDUCE = {"reduceOptions": {"calcs": ["lastNotNull"]}}


def stat(
    title: str, size: Size, unit: str, queries: Queries, steps: Steps, about: str = "", **field: Any
) -> Json:
    text = "value_and_name" if any("{{" in legend for legend in queries) else "value"
    options = _REDUCE | {"colorMode": "background", "graphMode": "none", "textMode": text}
    return _panel("stat", title, size, queries, about, options, _now(unit, steps, field))


def states(
    title: str, size: Size, queries: Queries, colours: dict[str, str], about: str = "", **field: Any
) -> Json:
    """Shows 0, 1, 2... as the words that are the keys of `colours`."""
    words = {str(n): {"text": text, "color": colours[text]} for n, text in enumerate(colours)}
    mappings = [{"type": "value", "options": words}]
    return stat(title, size, "none", queries, {None: GREY}, about, mappings=mappings, **field)


def bars(
    title: str, size: Size, unit: str, queries: Queries, steps: Steps, about: str = "", **field: Any
) -> Json:
    options = _REDUCE | {"orientation": "horizontal", "displayMode": "basic"}
    # With few bars Grafana enlarges the text until the names are cut off.
    options |= {"text": {"titleSize": 14, "valueSize": 16}}
    field = _now(unit, steps, {"min": 0, "noValue": "No data"} | field)
    return _panel("bargauge", title, size, queries, about, options, field)


def graph(
    title: str,
    size: Size,
    unit: str,
    queries: Queries,
    lines: Steps | None = None,
    about: str = "",
    *,
    colours: dict[str, str] | None = None,
    worst: str | None = None,
    **field: Any,
) -> Json:
    """`colours` goes by the end of a legend. `worst` is "max" or "min", and sorts the legend."""
    legend: Json = {"showLegend": True, "displayMode": "list", "placement": "bottom", "calcs": []}
    if worst:
        legend |= {"displayMode": "table", "placement": "right", "calcs": [worst]}
        legend |= {"sortBy": worst.title(), "sortDesc": worst == "max"}
    tooltip = {"mode": "multi", "sort": "asc" if worst == "min" else "desc"}
    style = {"mode": "dashed" if lines else "off"}
    field |= {
        "unit": unit,
        "thresholds": _thresholds(lines or NEUTRAL),
        "color": {"mode": "palette-classic"},
        "custom": {"lineInterpolation": "stepAfter", "thresholdsStyle": style},
    }
    if lines == PEG_LINES:
        # Both warning lines stay in sight. A price exactly on its peg would get a 10,000% axis.
        field["custom"] |= {"axisSoftMin": -0.006, "axisSoftMax": 0.006}
    options = {"legend": legend, "tooltip": tooltip}
    panel = _panel("timeseries", title, size, queries, about, options, field)
    panel["fieldConfig"]["overrides"] = [
        {
            "matcher": {"id": "byRegexp", "options": f"/{ending}$/"},
            "properties": [{"id": "color", "value": {"mode": "fixed", "fixedColor": colour}}],
        }
        for ending, colour in (colours or {}).items()
    ]
    return panel


def watching(size: Size) -> Json:
    return states(
        "Watchdog",
        size,
        {"watching": f"2 * {ALL_SEEN} or max(@ready or 1 - @feed_blind) or vector(0)"},
        {"NOT WATCHING": "red", "PARTLY BLIND": "orange", "Watching": "green"},
        "Partly blind: a check cannot run, or a shard or replica is missing.",
    )


def _now(unit: str, steps: Steps, field: Json) -> Json:
    """Grafana would paint a missing value in the lowest step's colour, be that green or red."""
    text = field.get("noValue", "Unknown")
    missing = {"match": "null+nan", "result": {"text": text, "color": GREY}}
    return field | {
        "unit": unit,
        "noValue": text,
        "thresholds": _thresholds(steps),
        "color": {"mode": "thresholds"},
        "mappings": [*field.get("mappings", ()), {"type": "special", "options": missing}],
    }


def _thresholds(steps: Steps) -> Json:
    return {"mode": "absolute", "steps": [{"value": v, "color": c} for v, c in steps.items()]}


def _panel(
    kind: str, title: str, size: Size, queries: Queries, about: str, options: Json, field: Json
) -> Json:
    return {
        "type": kind,
        "title": title,
        "description": about,
        "datasource": SOURCE,
        "gridPos": {"w": size[0], "h": size[1]},
        "fieldConfig": {"defaults": field, "overrides": []},
        "options": options,
        "targets": [
            {
                "refId": chr(ord("A") + number),
                "datasource": SOURCE,
                "expr": promql(query),
                "legendFormat": legend,
                "instant": kind != "timeseries",
                "range": kind == "timeseries",
            }
            for number, (legend, query) in enumerate(queries.items())
        ],
    }
