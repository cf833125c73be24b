"""Every metric, as a table. Values are taken afresh for each scrape, so nothing lingers."""

from collections.abc import Callable, Iterator, Sequence
from importlib.metadata import version
from typing import Any

from ..core.checks.gas import runway
from ..core.oracle import OracleMonitor
from ..core.relayer import Outcome, Relayer
from ..core.source import Source
from ..watchers.watcher import Watcher
from .agent_state import AgentState
from .exposition import Rows, Spec, exposition
from .protocol_metrics import PROTOCOL_METRICS
from .records import FeedRow, feed_rows

_FEED = ("chain", "oracle", "feed")
_VERSION = version("oracle-watchdog")


def _each(name: str, help: str, value: Callable[[FeedRow], object]) -> Spec:
    return Spec(name, _FEED, help, lambda rows: ((*_place(row), value(row)) for row in rows))


def _several(name: str, label: str, help: str, values: Callable[[FeedRow], Rows]) -> Spec:
    def rows(feeds: Sequence[FeedRow]) -> Rows:
        return ((*_place(row), *rest) for row in feeds for rest in values(row))

    return Spec(name, (*_FEED, label), help, rows)


def _place(row: FeedRow) -> tuple[object, ...]:
    place = row.rule.place
    return place.chain, place.oracle, place.feed


def _oracles(view: AgentState) -> Iterator[tuple[str, str, OracleMonitor]]:
    for chain in view.engine.chains.values():
        for name, oracle in chain.oracles.items():
            yield chain.rule.name, name, oracle


def _relayers(view: AgentState) -> Iterator[tuple[str, str, str, Relayer]]:
    for chain, name, oracle in _oracles(view):
        yield from ((chain, name, *item) for item in oracle.looked_at(view.now).items())


def _per_source(name: str, help: str, value: Callable[[Source, float], object]) -> Spec:
    def rows(view: AgentState) -> Rows:
        return ((ref, s.rule.name, value(s, view.now)) for ref, s in _sources(view))

    return Spec(name, ("reference", "source"), help, rows)


def _sources(view: AgentState) -> Iterator[tuple[str, Source]]:
    for name, reference in view.engine.references.items():
        for source in reference.sources:
            yield name, source


def _per_chain(name: str, help: str, value: Callable[[Watcher], object]) -> Spec:
    return Spec(name, ("chain",), help, lambda view: ((w.name, value(w)) for w in view.watchers))


def _nodes(view: AgentState) -> Iterator[tuple[str, Any]]:
    return (
        (watcher.name, node) for watcher in view.watchers for node in watcher.reader.endpoints.nodes
    )


def _single(name: str, help: str, value: Callable[[AgentState], object]) -> Spec:
    return Spec(name, (), help, lambda view: [(value(view),)])


def _venue_requests(view: AgentState) -> Rows:
    totals = dict.fromkeys(
        ((p.name, o) for p in view.pollers for o in ("ok", "failed", "throttled")), 0
    )
    for poller in view.pollers:
        for outcome, count in poller.requests.items():
            totals[poller.name, outcome] += count
    return ((*labels, count) for labels, count in totals.items())


# fmt: off
FEED_METRICS = (
    _each("feed_info", "1 for every watched feed, even one that cannot be read.", lambda r: 1),
    _each("feed_price", "The on-chain price.", lambda r: r.reading.price),
    _each("feed_updated_timestamp_seconds", "When it was updated.", lambda r: r.reading.updated_at),
    _each("feed_age_seconds", "The price's age.", lambda r: r.age),
    _each("feed_heartbeat_seconds", "The promised heartbeat.", lambda r: r.rule.heartbeat),
    _each("feed_stale_limit_seconds", "The age that is STALE.", lambda r: r.rule.stale_after),
    _each("feed_reference_price", "The reference, in the feed's terms.", lambda r: r.reference),
    _each("feed_deviation_ratio", "(reference - price) / price.", lambda r: r.deviation),
    _each("feed_deviation_limit_ratio", "The deviation allowed.", lambda r: r.rule.deviation),
    _each("feed_peg_deviation_ratio", "(price - peg) / peg, of the token's market if one is set.",
          lambda r: r.peg_deviation),
    _each("feed_market_open", "1 while its market is open.", lambda r: r.market_open),
    _each("feed_confidence_ratio", "Pyth's confidence interval over its price.",
          lambda r: r.reading.price and r.reading.confidence
          and r.reading.confidence / r.reading.price),
    _each("feed_on_fallback", "1 while it serves from a cache or backup.", lambda r: r.on_fallback),
    _each("feed_blind", "1 while a check that should be running is not.", lambda r: r.is_blind),
    _several("feed_check_off", "check", "1 for a check that cannot run.",
             lambda r: ((check, 1) for check in r.checks_off)),
    _several("feed_reference_info", "reference", "Names the feed's reference.",
             lambda r: [(r.rule.reference, 1)] if r.rule.reference else ()),
)

AGENT_METRICS = (
    Spec("alert_firing", ("kind", "subject", "severity"), "1 for each open alert.",
         lambda v: ((*key, a.severity, 1) for key, a in v.engine.open_alerts().items())),
    Spec("transitions_total", ("kind", "status"), "Alerts fired and resolved.",
         lambda v: ((*labels, count) for labels, count in v.transitions.items())),
    Spec("oracle_check_off", ("chain", "oracle", "check"), "1 for a check that cannot run.",
         lambda v: ((c, n, off, 1) for c, n, o in _oracles(v) for off in o.checks_off(v.now))),
    Spec("unknown_logs_total", ("chain", "oracle", "topic"), "Logs that match no known event.",
         lambda v: ((w.name, o.name, *item) for w in v.watchers for o in w.reader.chain.oracles
                    for item in o.unknown_topics.items())),
    Spec("relayer_balance", ("chain", "oracle", "address"), "In the chain's native coin.",
         lambda v: ((c, n, *item) for c, n, o in _oracles(v) for item in o.facts.balances)),
    Spec("relayer_runway_seconds", ("chain", "oracle", "address"),
         "How long the balance lasts at the observed rate.",
         lambda v: ((c, n, who, runway(spending, o.rule.gas)) for c, n, o in _oracles(v)
                    for who, spending in o.memory.spending.items())),
    Spec("relayer_update_cost", ("chain", "oracle"),
         "The median of the last updates that were examined, in the chain's native coin.",
         lambda v: ((c, n, o.memory.senders.cost()) for c, n, o in _oracles(v))),
    Spec("relayer_nonce", ("chain", "oracle", "address"), "How many transactions it has had mined.",
         lambda v: ((*labels, relayer.nonce) for *labels, relayer in _relayers(v))),
    Spec("relayer_stuck", ("chain", "oracle", "address"), "1 while a transaction of its waits.",
         lambda v: ((*labels, bool(relayer.waiting)) for *labels, relayer in _relayers(v))),
    Spec("relayer_transactions_total", ("chain", "oracle", "address", "outcome"),
         "Mined transactions: updated, reverted, skipped, unrelated or unexamined.",
         lambda v: ((*labels, outcome.value, relayer.outcomes[outcome])
                    for *labels, relayer in _relayers(v) for outcome in Outcome)),
    Spec("reference_price", ("reference",), "The aggregate, while it is trusted.",
         lambda v: ((name, value.price) for name, value in v.engine.prices.items())),
    Spec("reference_up", ("reference",), "1 while it is trusted.",
         lambda v: ((name, value.price is not None) for name, value in v.engine.prices.items())),
    _per_source("source_price", "Its quote, in the reference's terms.", lambda s, now: s.price),
    _per_source("source_age_seconds", "The age of its quote.",
                lambda s, now: now - s.time if s.quote else None),
    _per_source("source_weight", "Its weight, less recent anomalies.", lambda s, now: s.weight),
    _per_source("source_up", "1 while it has a valid quote.", lambda s, now: s.price is not None),
    Spec("source_dropped", ("reference", "source", "reason"), "1 while its quote is not used.",
         lambda v: ((r, s.rule.name, s.dropped.reason, 1) for r, s in _sources(v) if s.dropped)),
    Spec("venue_requests_total", ("venue", "outcome"), "Requests to venues.", _venue_requests),
    _per_chain("chain_up", "1 if the last poll worked.",
               lambda w: bool(w.monitor.read) and not w.monitor.coverage.poll_error),
    _per_chain("chain_head_block", "The newest block read.",
               lambda w: w.monitor.read and w.monitor.read.head.number),
    _per_chain("chain_head_timestamp_seconds", "That block's time.",
               lambda w: w.monitor.read and w.monitor.read.head.time),
    _per_chain("chain_events_up", "1 if the last event scan worked.",
               lambda w: not w.monitor.coverage.scan_error),
    _per_chain("chain_clock_skew_seconds", "How far the host's clock is ahead; 0 within a minute.",
               lambda w: w.monitor.time.skew),
    _per_chain("chain_events_block", "How far events have been read.",
               lambda w: w.cursor and w.cursor.number),
    _per_chain("polls_total", "Polls finished.", lambda w: w.polls),
    _per_chain("poll_duration_seconds", "How long the last poll took.", lambda w: w.poll_seconds),
    Spec("rpc_up", ("chain", "endpoint"), "0 if the endpoint failed when last tried.",
         lambda v: ((chain, node.name, not node.error) for chain, node in _nodes(v))),
    Spec("rpc_requests_total", ("chain", "endpoint", "method"), "Requests to endpoints.",
         lambda v: ((c, n.name, *item) for c, n in _nodes(v) for item in n.requests.items())),
    Spec("rpc_errors_total", ("chain", "endpoint"), "Failed reads and scans.",
         lambda v: ((chain, node.name, node.errors) for chain, node in _nodes(v))),
    Spec("deliveries_total", ("receiver", "outcome"), "Tries: sent, retried or refused.",
         lambda v: ((name, *item) for name, courier in v.dispatcher.couriers.items()
                    for item in courier.outcomes.items())),
    Spec("outbox_messages", ("receiver",), "Messages not yet taken.",
         lambda v: ((name, len(c.unsent())) for name, c in v.dispatcher.couriers.items())),
    Spec("outbox_age_seconds", ("receiver",), "The age of the oldest of them.",
         lambda v: ((name, max((v.now - m.time for m in c.unsent()), default=0))
                    for name, c in v.dispatcher.couriers.items())),
    Spec("task_restarts_total", ("task",), "Loops that crashed.", lambda v: v.restarts.items()),
    _single("state_write_failures_total", "Failed writes of the state file.",
            lambda v: v.store.failed_writes),
    _single("config_last_reload_successful", "0 while a bad reload has left the old rules.",
            lambda v: v.reload_error is None),
    _single("ready", "1 while every feed is being evaluated.", AgentState.is_ready),
    _single("shard_index", "I of `--shard I/N`.", lambda v: v.shard.number),
    _single("shards", "N of `--shard I/N`.", lambda v: v.shard.total),
    Spec("build_info", ("version",), "The release.", lambda v: [(_VERSION, 1)]),
)
# fmt: on


def prepare(view: AgentState) -> Callable[[], bytes]:
    """Copies the values now. The slow part, which it returns, may run in another thread."""
    feeds = feed_rows(view.engine, view.at)
    agent_rows = [(spec, list(spec.rows(view))) for spec in (*AGENT_METRICS, *PROTOCOL_METRICS)]
    return lambda: exposition([*((spec, spec.rows(feeds)) for spec in FEED_METRICS), *agent_rows])
