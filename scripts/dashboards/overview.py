"""What is wrong now, across all feeds."""

from .board import dashboard
from .panels import NEUTRAL, PEG_LINES, Json, Queries, Steps, bars, graph, stat, states, watching
from .queries import ALL_SEEN, MOST_SHOWN, alerts, faults, while_read, worst_first

_FEED_NAME = "{{oracle}}:{{feed}}"


def _each_feed(query: str) -> Queries:
    return {_FEED_NAME: f"max by (oracle, feed) ({while_read(query)})"}


def _worst_feeds(query: str) -> Queries:
    return {_FEED_NAME: worst_first(_each_feed(query)[_FEED_NAME])}


def _count(title: str, query: str, colour: str, about: str) -> Json:
    queries = {title: f"count({query}) or 0 * {ALL_SEEN}"}
    return stat(title, (4, 4), "none", queries, {None: "green", 1: colour}, about)


def _firing(severity: str) -> str:
    return f'max by (kind, subject) (@alert_firing{{severity="{severity}"}})'


# fmt: off
_UNFILTERED = "Of all feeds, whatever is selected above. Unknown while anything is unseen."
_WHILE_OPEN = "unless @feed_market_open == 0"
_AGE = f"@feed_age_seconds<feeds> / @feed_stale_limit_seconds {_WHILE_OPEN}"
_DEVIATION = f"abs(@feed_deviation_ratio<feeds>) / @feed_deviation_limit_ratio {_WHILE_OPEN}"
_PEG = "@feed_peg_deviation_ratio<feeds>"
_BLIND = "max by (oracle, feed) (@feed_blind<feeds>) == 1"
_CHECKS_OFF = (
    "count by (check) (max by (oracle, feed, check) "
    "(@feed_check_off<feeds> or @oracle_check_off<oracles>))"
)
_SHARE: Steps = {None: "green", 0.9: "orange", 1: "red"}
_LIMIT: Steps = {None: "transparent", 1: "red"}
_NONE = [{"type": "value", "options": {"0": {"text": "None"}}}]

OVERVIEW = dashboard("overview", "Overview", True, "", [
    watching((8, 4)),
    _count("Critical alerts", _firing("critical"), "red", _UNFILTERED),
    _count("Warnings", _firing("warning"), "orange", _UNFILTERED),
    _count("Blind feeds", _BLIND, "orange", "Feeds with a check that should run, and cannot."),
    stat("Feeds", (4, 4), "none",
         {"feeds": "count(max by (oracle, feed) (@feed_info<feeds>))"}, NEUTRAL),

    states(f"Firing now (the worst {MOST_SHOWN})", (24, 5),
           {"{{kind}} {{subject}}": faults(alerts())},
           {"Nothing": "green", "warning": "orange", "critical": "red"}, _UNFILTERED),

    states(f"Blind now (up to {MOST_SHOWN})", (16, 5), {"{{oracle}} {{feed}}": faults(_BLIND)},
           {"Nothing": "green", "blind": "orange"}, "The Feed dashboard names the checks."),
    stat("Checks that are off, and on how many feeds", (8, 5), "none",
         {"{{check}} ": faults(_CHECKS_OFF)}, NEUTRAL,
         "Blind now, or impossible with these rules. /api/v1/feeds gives the reasons.",
         mappings=_NONE),

    bars("Oldest, as a share of the STALE limit", (8, 10), "percentunit", _worst_feeds(_AGE),
         _SHARE, "Feeds whose market is closed are left out.", max=1.5),
    graph("Age as a share of the STALE limit", (16, 10), "percentunit", _each_feed(_AGE), _LIMIT,
          worst="max", min=0),

    bars("Furthest from the reference, as a share of the limit", (8, 10), "percentunit",
         _worst_feeds(_DEVIATION), _SHARE, "Past 100%, an update is due.", max=2),
    graph("Deviation as a share of its limit", (16, 10), "percentunit", _each_feed(_DEVIATION),
          _LIMIT, worst="max", min=0),

    bars("Furthest from the peg", (8, 10), "percentunit", _worst_feeds(f"abs({_PEG})"),
         {None: "blue", 0.005: "orange", 0.02: "red"}, "The colours go by the default limits.",
         max=0.03, decimals=2),
    graph("Distance from the peg, with the default limits", (16, 10), "percentunit",
          _each_feed(_PEG), PEG_LINES, worst="min", decimals=2),
])
# fmt: on
