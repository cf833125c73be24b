"""What really went wrong, and the alert that the manual promises for it at default settings."""

from itertools import pairwise
from math import inf
from typing import NamedTuple

from tests.simulation.faults import HOST
from tests.simulation.site import Chain
from tests.simulation.spans import Spans

DIVERGENCE = DEPEG_CRITICAL = 0.02
BLIND_AFTER = DELAY_HOLD = FRESH = 300
MAX_HEAD_AGE = 120
JUMP_WAIT = 60
DOWN_AFTER = 30
REFERENCE_DOWN_AFTER = QUOTE_LIFE = QUOTE_MEMORY = 120
# Logs older than this at a restart are history.
CATCH_UP = 900
WRONG_PRICE = ("DIVERGED", "DELAYED", "DEPEG", "JUMP")


class Due(NamedTuple):
    """An alert that is owed."""

    name: str
    subject: str
    kinds: tuple[str, ...]
    severity: str
    start: float
    end: float
    # The stated time from `start` to the alert.
    wait: float
    # When the evidence could not be had.
    hidden: Spans
    chain: Chain | None = None
    reference: str | None = None
    # How wrong the price is, from 0 to 1.
    size: float = 0

    @property
    def is_spike(self):
        return self.name == "spike"

    def __str__(self):
        return f"{self.name} of {self.subject} from {self.start:.0f} to {self.end:.0f}"


def stale_after(feed):
    return feed.heartbeat + min(0.2 * feed.heartbeat, 1800)


def clears_within(kind, firings):
    """Price alerts wait to clear, and four times as long after each relapse."""
    if kind not in WRONG_PRICE:
        return 0
    return (300 if kind == "JUMP" else 90 * 60) * 4 ** (firings - 1)


def size_of(price, expected):
    return abs(price - expected) / max(price, expected)


def dues(world, sight):
    found = [due for feed in world.site.feeds for due in _of_feed(world, sight, feed)]
    return found + list(_of_sight(world, sight))


def _of_feed(world, sight, feed):
    ledger, chain = world.ledgers[feed.chain], feed.chain
    updates = ledger.updates[feed.subject]
    no_prices = sight.no_prices(chain)
    no_comparison = no_prices | sight.no_market

    def due(name, kinds, critical, start, end, wait, hidden, size=0):
        severity, pair = "critical" if critical else "warning", feed.asset.pair
        return Due(name, feed.subject, kinds, severity, start, end, wait, hidden, chain, pair, size)

    def next_update(time):
        return next((update.time for update in updates if update.time >= time), inf)

    for old, new in pairwise(updates):
        if (limit := old.time + stale_after(feed)) < new.time:
            yield due("stale", ("STALE",), True, limit, new.time, 0, no_prices)
    for fault in world.faults.on(feed.subject):
        name, value = fault.kind, fault.value
        # A halt may keep a fault off the chain, for a while or altogether.
        start, end = next_update(fault.start), next_update(fault.end)
        if name == "spike":
            start = ledger.settled_at(start)
            hidden, size = sight.no_logs(chain), size_of(value, 1)
            yield due(
                name, WRONG_PRICE, True, start, start + CATCH_UP - 60, JUMP_WAIT, hidden, size
            )
        elif name == "zero" and start < end:
            yield due(name, ("INVALID",), True, start, end, 0, no_prices)
        elif name == "wrong" and start < end:
            size = size_of(value, 1)
            wait = QUOTE_MEMORY + (0 if size > DIVERGENCE else DELAY_HOLD)
            yield due(name, WRONG_PRICE, size > DIVERGENCE, start, end, wait, no_comparison, size)
        elif name == "late":
            wait, wide = QUOTE_MEMORY + DELAY_HOLD * (value < DIVERGENCE), value > DIVERGENCE
            since = ledger.standing(feed.subject, fault.start).time
            wait = max(wait, since + FRESH - fault.start)
            yield due(name, WRONG_PRICE, wide, fault.start, fault.end, wait, no_comparison, value)
        elif name == "cache":
            wait = QUOTE_MEMORY + 3 * feed.heartbeat
            yield due(name, ("CACHE_FALLBACK",), False, fault.start, fault.end, wait, no_comparison)
    for fault in world.faults.on(feed.asset.name, "depeg"):
        size, wait = 1 - fault.value, feed.lag + chain.block_time
        critical = size > DEPEG_CRITICAL
        yield due("depeg", ("DEPEG",), critical, fault.start, fault.end, wait, no_prices, size)


def _of_sight(world, sight):
    """Not being able to see is a fault too."""
    faults = world.faults
    clock_errors = Spans(
        (fault.start, fault.end)
        for fault in faults.on(HOST, "clock_fast", "clock_slow")
        if abs(fault.value) > MAX_HEAD_AGE
    )
    for chain in world.site.chains:
        outages = sight.providers(chain, "rpc_down", "rpc_hang")
        no_logs = sight.providers(chain, "logs_refused", "logs_empty")
        halts, no_prices = faults.spans(chain.name, "halt"), sight.no_prices(chain)
        for name, kind, severity, spans, wait, hidden in (
            ("outage", "RPC_DOWN", "critical", outages, DOWN_AFTER, sight.down),
            ("halt", "CHAIN_HALTED", "critical", halts, MAX_HEAD_AGE, sight.no_head(chain)),
            ("loss of logs", "BLIND", "warning", no_logs, BLIND_AFTER + 30, no_prices),
            ("wrong clock", "BLIND", "warning", clock_errors, BLIND_AFTER, no_prices),
        ):
            for start, end in spans:
                yield Due(name, chain.name, (kind,), severity, start, end, wait, hidden, chain)
    for asset in world.site.assets:
        for start, end in sight.venues_out:
            kinds, wait = ("REFERENCE_DOWN",), REFERENCE_DOWN_AFTER
            yield Due("loss of quotes", asset.pair, kinds, "warning", start, end, wait, sight.down)
