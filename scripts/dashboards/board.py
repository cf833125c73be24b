"""What surrounds the panels: their places, the variables, and the alerts as annotations."""

from .panels import SOURCE, Json
from .queries import promql


def _variable(label: str, within: str, multi: bool) -> Json:
    # `feed_info` is there even for a feed that cannot be read.
    query = promql(f"label_values(@feed_info{{{within}}}, {label})")
    found = {"name": label, "type": "query", "datasource": SOURCE, "query": query, "refresh": 2}
    everything = {"allValue": ".*", "current": {"text": "All", "value": "$__all"}} if multi else {}
    return found | {"sort": 1, "multi": multi, "includeAll": multi} | everything


def dashboard(uid: str, title: str, multi: bool, alerts: str, panels: list[Json]) -> Json:
    """Panels fill rows in order, so those of a row need widths that add up to 24."""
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
                _variable("chain", "", multi),
                _variable("oracle", f'chain{is_}"$chain"', multi),
                _variable("feed", f'chain{is_}"$chain", oracle{is_}"$oracle"', multi),
            ]
        },
        "annotations": {"list": [annotation]},
        "panels": panels,
    }
