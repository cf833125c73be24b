"""Whether a critical alert names something that really happened."""

from itertools import pairwise

from tests.simulation import truth
from tests.simulation.faults import HOST
from tests.simulation.spans import Spans

# An alert may rest on evidence this old, not counting time in which none could be had.
_RECENT = 60
# An oracle that trails the market by less than this is not wrong.
_TRAILING = 60
_JUMP, _JUMP_WINDOW = 0.1, 600
# Venues and their books stand a little apart from the true price.
_NOISE = 0.002


class Grounds:
    def __init__(self, world, sight):
        self._world, self._faults, self._sight = world, world.faults, sight
        self._feeds = {feed.subject: feed for feed in world.site.feeds}
        self._chains = {chain.name: chain for chain in world.site.chains}

    def exist(self, line):
        if feed := self._feeds.get(line.subject):
            return self._for_feed(line.kind, feed, line.time)
        if chain := self._chains.get(line.subject):
            return self._for_chain(line.kind, chain, line.time)
        if line.kind == "DELIVERY_FAILED":
            failing = self._faults.spans(line.subject)
            return bool(failing.within(self._sight.down.before(line.time, _RECENT), line.time))
        full = self._faults.spans(HOST, "disk_full").within(line.time - 1, line.time + 1)
        return line.kind == "STATE_FAILED" and bool(full)

    def _for_chain(self, kind, chain, time):
        sight = self._sight
        # Each is its cause, and how long that must have lasted, less a request's timeout or so.
        cause, least = {
            "RPC_DOWN": (sight.no_provider(chain), truth.DOWN_AFTER / 2),
            "CHAIN_HALTED": (sight.seems_halted(chain), truth.MAX_HEAD_AGE - 20),
            "BLIND": (sight.seems_halted(chain) | sight.no_provider(chain), 60),
        }.get(kind, (Spans(), 0))
        recent = truth.BLIND_AFTER + _RECENT if kind == "BLIND" else _RECENT
        since = sight.down.before(time, recent + least)
        earlier = cause.within(since, time - least)
        return bool(earlier and cause.within(sight.down.before(time, recent), time))

    def _for_feed(self, kind, feed, time):
        ledger, market = self._world.ledgers[feed.chain], self._world.markets[feed.asset.name]
        since = self._sight.no_prices(feed.chain).before(time, _RECENT)
        updates = ledger.updates[feed.subject]
        # Prices that came only in logs may be judged as late as the logs can be read.
        logged_since = self._sight.no_logs(feed.chain).before(time, truth.CATCH_UP)
        logged = [update for update in updates if logged_since <= update.time <= time]
        if kind == "JUMP":
            return any(self._is_bad_jump(feed, update, updates, time) for update in logged)
        shown = [(update.time, update) for update in logged]
        frozen = self._sight.seems_halted(feed.chain).moved(end=_RECENT)
        for moment in range(int(since), int(time) + 2):
            shown.append((moment, ledger.standing(feed.subject, moment)))
            if moment in frozen:
                shown += [
                    (moment, ledger.standing(feed.subject, t)) for t in self._lags(feed, moment)
                ]
        is_true = {
            "STALE": lambda at, update: at - update.time > truth.stale_after(feed),
            "INVALID": lambda at, update: update.price <= 0,
            "DEPEG": lambda at, update: (
                feed.asset.pegged
                and max(abs(update.price - 1), abs(market.price(at) - 1)) > truth.DEPEG_CRITICAL
            ),
            "DIVERGED": lambda at, update: _is_apart(update.price, market, at),
            "DELAYED": lambda at, update: _is_apart(update.price, market, at),
        }.get(kind)
        return bool(is_true) and any(is_true(*pair) for pair in shown)

    def _lags(self, feed, time):
        """The moments that lagging providers were showing."""
        for name in feed.chain.providers:
            if lag := self._faults.at(name, time).get("rpc_lag"):
                yield max(lag.start, time - lag.value)

    def _is_bad_jump(self, feed, new, updates, time):
        """A jump that follows the market is critical only if the market could not be seen."""
        market = self._world.markets[feed.asset.name]
        before = {b: a for a, b in pairwise(u for u in updates if u.price > 0)}.get(new)
        earlier = [u for u in updates if 0 <= new.time - u.time <= _JUMP_WINDOW and u.price > 0]
        unseen = self._sight.no_market.within(new.time - _TRAILING - 15, time)
        return before is not None and any(
            abs(new.price - old.price) / min(new.price, old.price) > _JUMP
            and (unseen or _is_apart(new.price, market, new.time))
            for old in [before, *earlier]
        )


def _is_apart(price, market, time):
    recent = [market.price(time - ago) for ago in range(0, _TRAILING + 1, 2)]
    limit = (truth.DIVERGENCE - _NOISE) * price
    return min(recent) - price > limit or price - max(recent) > limit
