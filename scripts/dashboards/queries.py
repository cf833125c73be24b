"""PromQL that panels share. `@name` is one of our metrics, and `<name>` one of the selectors."""

import re

RATE = "[$__rate_interval]"
MOST_SHOWN = 12
_SELECTORS = {
    "feeds": '{chain=~"$chain", oracle=~"$oracle", feed=~"$feed"}',
    "feed": '{chain="$chain", oracle="$oracle", feed="$feed"}',
    "oracles": '{chain=~"$chain", oracle=~"$oracle"}',
    "chains": '{chain=~"$chain"}',
}
# As in the rule WatchdogShardMissing, which a dashboard cannot count on being loaded.
_WITH_SHARDS = 'count_values without () ("shards", @shards) * ignoring (shards) group_left'
_BY = "by (job, namespace, shards)"
_SHARD_MISSING = (
    f"max {_BY} ({_WITH_SHARDS} @shards) "
    f'> count {_BY} (count_values {_BY} ("shard", {_WITH_SHARDS} @shard_index))'
)
# 1 while nothing is hidden from the agents, and otherwise absent. An all-clear needs this.
ALL_SEEN = (
    "(min(@ready) == 1 unless on () "
    f'(@feed_blind == 1 or up{{job="oracle-watchdog"}} == 0 or {_SHARD_MISSING}))'
)


def promql(text: str) -> str:
    selected = re.sub(r"<(\w+)>", lambda match: _SELECTORS[match[1]], text)
    return selected.replace("@", "oracle_watchdog_")


def while_read(query: str) -> str:
    """The agent goes on exporting the last price that it read, which must not pass for current."""
    return f"({query}) unless on (instance, chain) @chain_up == 0"


def worst_first(query: str) -> str:
    return f"sort_desc(topk({MOST_SHOWN}, {query}))"


def faults(query: str, known: str = ALL_SEEN) -> str:
    """The worst of `query`. If it finds nothing: 0 while `known` has a value, else no data."""
    return worst_first(f"({query}) or on () 0 * {known}")


def alerts(selector: str = "") -> str:
    """2 for each critical alert, and 1 for each warning."""
    critical, warning = (
        f'@alert_firing{{severity="{severity}"{selector}}}' for severity in ("critical", "warning")
    )
    return f"max by (kind, subject) (2 * {critical} or {warning})"
