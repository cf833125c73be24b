"""A chain's blocks and every update in them, worked out before the agent starts."""

from bisect import bisect_left, bisect_right
from typing import NamedTuple

from tests.simulation.site import DEVIATION
from tests.simulation.spans import Spans

# The run begins at this Unix time, on a chain that is already this many seconds old.
EPOCH = 1_800_000_000
_PAST = 1200


class Update(NamedTuple):
    block: int
    time: int
    price: float
    # Half of a spike. The branch that a reorg replaces does not have these.
    fleeting: bool = False


class Ledger:
    def __init__(self, chain, feeds, markets, faults, end):
        self.chain, self.feeds = chain, feeds
        halts = faults.spans(chain.name, "halt")
        self.times = [t for t in range(-_PAST, int(end), chain.block_time) if t not in halts]
        self._reorgs = faults.on(chain.name, "reorg")
        self.updates = {
            feed.subject: list(self._publish(feed, markets[feed.asset.name], faults))
            for feed in feeds
        }
        self._blocks = {s: [u.block for u in updates] for s, updates in self.updates.items()}
        self.in_block = {}
        for feed in feeds:
            for round_id, update in enumerate(self.updates[feed.subject], 1):
                self.in_block.setdefault(update.block, []).append((feed, round_id, update))
        # The relayer sends one transaction in each of these.
        self.busy_blocks = sorted(self.in_block)

    def head(self, time):
        return bisect_right(self.times, time) - 1

    def block_after(self, time):
        return bisect_left(self.times, time)

    def first_doomed(self, time):
        """The first block that a reorg is going to replace, or one that does not exist."""
        reorg = next((r for r in self._reorgs if r.start <= time < r.end), None)
        return self.block_after(reorg.start) if reorg else len(self.times)

    def settled_at(self, time):
        """When a block of this time has its final contents."""
        return next((r.end for r in self._reorgs if r.start <= time < r.end), time)

    def latest(self, subject, block, doomed=None):
        """A feed's round and update as of a block."""
        updates, count = self.updates[subject], bisect_right(self._blocks[subject], block)
        while doomed and updates[count - 1].fleeting and updates[count - 1].block >= doomed:
            count -= 1
        return count, updates[count - 1]

    def standing(self, subject, time):
        return self.latest(subject, self.head(time))[1]

    def _publish(self, feed, market, faults):
        """An honest relayer keeps its heartbeat exactly, and follows any move beyond its band."""
        own = faults.on(feed.subject, "stale", "late", "cache", "wrong", "zero", "spike")
        spikes = {self.block_after(f.start): f.value for f in own if f.kind == "spike"}
        eventful = Spans((f.start, f.end + 60) for f in [*market.events, *own])
        watched = {
            n for a, b in eventful for n in range(self.block_after(a), self.block_after(b) + 1)
        }
        price, due = None, -_PAST
        for block, time in enumerate(self.times):
            is_due = time + feed.chain.block_time > due
            if not is_due and block not in watched:
                continue
            fault = next((f for f in own if f.start <= time < f.end), None)
            wanted = _wanted(fault, market.price(time - feed.lag), price)
            if wanted is not None and (is_due or abs(wanted - price) > DEVIATION * price):
                price, due = wanted, time + feed.heartbeat
                yield Update(block, time, price)
            if block in spikes:
                yield Update(block, time, price * spikes[block], fleeting=True)
                yield Update(block, time, price, fleeting=True)


def _wanted(fault, market, last):
    """What the relayer would publish, or None if it is not working."""
    if fault is None:
        return market
    return {"wrong": market * fault.value, "zero": 0, "cache": last}.get(fault.kind)
