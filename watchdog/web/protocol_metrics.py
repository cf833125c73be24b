"""The metrics that protocols bring with them."""

from functools import partial

from ..oracles import ORACLES
from ..oracles.base import Gauge
from .agent_state import AgentState
from .exposition import Rows, Spec


def _rows(gauge: Gauge, view: AgentState) -> Rows:
    for watcher in view.watchers:
        if (read := watcher.monitor.read_as_of(view.at)) is None:
            continue
        for oracle in watcher.reader.chain.oracles:
            monitor, place = watcher.monitor.oracles[oracle.name], (watcher.name, oracle.name)
            if gauge in oracle.oracle_gauges:
                yield from ((*place, *row) for row in gauge.rows(monitor.facts, read.chain_time))
            for feed in monitor.feeds if gauge in oracle.feed_gauges else ():
                if feed.rule.alerting and (evidence := feed.evidence(read)):
                    yield from (
                        (*place, feed.rule.place.feed, *row) for row in gauge.rows(evidence)
                    )


_LABELS = {
    gauge: (*place, *gauge.labels)
    for protocol in ORACLES.values()
    for place, gauges in (
        (("chain", "oracle", "feed"), protocol.feed_gauges),
        (("chain", "oracle"), protocol.oracle_gauges),
    )
    for gauge in gauges
}
PROTOCOL_METRICS = tuple(
    Spec(gauge.name, labels, gauge.help, partial(_rows, gauge)) for gauge, labels in _LABELS.items()
)
