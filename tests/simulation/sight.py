"""When the world kept something from the agent, or kept the agent from a receiver.

Only what no monitor could work around counts. Limits, slow replies, a wrong clock, a full disk,
reloads and the loss of one provider or venue among several excuse nothing.
"""

from itertools import combinations

from tests.simulation.faults import HOST, kinds_striking
from tests.simulation.site import VENUES
from tests.simulation.spans import Spans, in_all, in_any
from tests.simulation.truth import QUOTE_LIFE

# The longest that the agent may take to notice that each is back.
_PROVIDER_RETURNS = 30
_VENUE_RETURNS = 120
_RECEIVER_RETURNS = 60
# `recovery_grace`
_CHAIN_RETURNS = 60


class Sight:
    def __init__(self, world, record):
        self._faults = faults = world.faults
        self.down = Spans(record.downtimes)
        out = [faults.spans(venue, *kinds_striking("venue")) for venue in VENUES]
        self.no_market = self.down | _any_two(out).moved(end=_VENUE_RETURNS)
        silent = (faults.spans(v, "venue_down", "venue_hang", "venue_throttle") for v in VENUES)
        # A venue's last quote serves for a while.
        self.venues_out = _any_two([spans.moved(start=QUOTE_LIFE) for spans in silent])
        # What was to be stored in these stretches died with the process.
        self.forgotten = Spans(
            (start, back)
            for start, end in faults.spans(HOST, "disk_full")
            for died, back in self.down
            if start <= died <= end + 1
        )

    def providers(self, chain, *kinds):
        """When each of the chain's providers had one of these faults."""
        return in_all(self._faults.spans(name, *kinds) for name in chain.providers)

    def no_provider(self, chain):
        return self.providers(chain, "rpc_down", "rpc_hang", "rpc_lag")

    def seems_halted(self, chain):
        """A frozen node looks like a halted chain, unless another provider knows better."""
        lagging = in_any(self._faults.spans(name, "rpc_lag") for name in chain.providers)
        return self._faults.spans(chain.name, "halt") | (lagging & self.no_provider(chain))

    def no_head(self, chain):
        return self.down | self.no_provider(chain).moved(end=_PROVIDER_RETURNS)

    def no_prices(self, chain):
        return self.no_head(chain) | self.seems_halted(chain).moved(end=_CHAIN_RETURNS)

    def no_logs(self, chain):
        kinds = "rpc_down", "rpc_hang", "rpc_lag", "logs_refused", "logs_empty"
        return self.no_prices(chain) | self.providers(chain, *kinds).moved(end=_PROVIDER_RETURNS)

    def deaf(self, receiver):
        return self.down | self._faults.spans(receiver).moved(end=_RECEIVER_RETURNS)


def _any_two(sets):
    return in_any(a & b for a, b in combinations(sets, 2))
