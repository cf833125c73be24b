"""One feed, against its reference and its limits."""

from .board import dashboard
from .panels import GREY, NEUTRAL, PEG_LINES, PRICE_DECIMALS, Queries, graph, stat, states
from .queries import alerts, faults, while_read


def _read(query: str) -> str:
    return f"max({while_read(query)})"


def _sources(metric: str) -> Queries:
    mine = "max by (reference) (@feed_reference_info<feed>)"
    return {"{{source}}": f"max by (reference, source) (@{metric}) and on (reference) {mine}"}


# fmt: off
_SUBJECT = 'subject="$oracle:$feed"'
_SEEN = "min(@feed_blind<feed> == 0)"
_PRICE = _read("@feed_price<feed>")
_REFERENCE = "max(@feed_reference_price<feed>)"
_BAND = "@feed_price<feed> * (1 {} @feed_deviation_limit_ratio)"
_CHECKS_OFF = "max by (check) (@feed_check_off<feed> + ignoring (check) group_left @feed_blind)"
_NILE_ONLY = "No data (Nile only)"

FEED = dashboard("feed", "Feed", False, f"{{{_SUBJECT}}}", [
    stat("On-chain price", (5, 4), "none", {"price": _PRICE}, NEUTRAL, decimals=PRICE_DECIMALS),
    states("Firing now", (9, 4), {"{{kind}} ": faults(alerts(f", {_SUBJECT}"), _SEEN)},
           {"Nothing": "green", "warning": "orange", "critical": "red"}),
    states("Checks that are off", (10, 4), {"{{check}} ": faults(_CHECKS_OFF, _SEEN)},
           {"None": "green", "off": GREY, "not running": "orange"},
           "Grey: impossible with these rules or this contract. Orange: the feed is blind now."),

    graph("Price against the reference", (24, 10), "none", {
        "band top": _read(_BAND.format("+")),
        "band bottom": _read(_BAND.format("-")),
        "reference": _REFERENCE,
        "on-chain": _PRICE,
    }, about="An update is due when the reference leaves the band.", decimals=PRICE_DECIMALS,
       colours={"band top": GREY, "band bottom": GREY, "reference": "purple", "on-chain": "blue"}),

    graph("Age", (12, 8), "s", {
        "age": _read("@feed_age_seconds<feed>"),
        "heartbeat": "max(@feed_heartbeat_seconds<feed>)",
        "STALE": "max(@feed_stale_limit_seconds<feed>)",
    }, colours={"age": "blue", "heartbeat": "orange", "STALE": "red"}, min=0),
    graph("Distance from the peg, with the default limits", (12, 8), "percentunit",
          {"distance": _read("@feed_peg_deviation_ratio<feed>")}, PEG_LINES,
          colours={"distance": "blue"}, decimals=2, noValue="No peg, or no data"),

    graph("Each source", (12, 8), "none", _sources("source_price"), decimals=PRICE_DECIMALS),
    graph("Source age", (6, 8), "s", _sources("source_age_seconds"), min=0),
    graph("Source weight", (6, 8), "none", _sources("source_weight"), min=0),

    states("FX forwards: mode", (4, 8),
           {"mode": _read('@oracle_mode{chain="$chain", oracle="$oracle"}')},
           {"NORMAL": "green", "DEGRADED": "orange", "REDUCE_ONLY": "orange", "PAUSED": "red"},
           noValue=_NILE_ONLY),
    stat("FX forwards: cache time left", (4, 8), "s",
         {"left": _read("@feed_cache_remaining_seconds<feed>")},
         {None: "red", 12 * 3600: "orange", 24 * 3600: "green"}, noValue=_NILE_ONLY),
    graph("FX forwards: cached spot age", (8, 8), "s",
          {"spot": _read("@feed_spot_age_seconds<feed>")}, min=0, noValue=_NILE_ONLY),
    graph("FX forwards: safeguard headroom", (8, 8), "percentunit",
          {"{{safeguard}}": "1 - max by (safeguard) (@feed_safeguard_used_ratio<feed>)"},
          {None: "red", 0: "orange", 0.2: "transparent"},
          "Below zero, the contract rejects updates.", noValue=_NILE_ONLY),
])
# fmt: on
