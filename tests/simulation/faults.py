"""What can go wrong. Times are seconds since the run began."""

from collections import defaultdict
from typing import NamedTuple

from tests.simulation.spans import Spans

HOST = "host"


class Fault(NamedTuple):
    kind: str
    # A feed's subject, an asset, a chain, a provider, a venue, a receiver or HOST.
    target: str
    start: float
    end: float
    # A size, a limit or a number of seconds: see the kind.
    value: float = 0
    # Picks among the ways in which a service words its refusal.
    wording: int = 0

    def pick(self, wordings):
        return wordings[self.wording % len(wordings)]


class Disturbance(NamedTuple):
    """A kind of fault that is drawn without regard to prices."""

    strikes: str
    per_hour: float
    # Its length in seconds, drawn so that short ones are the most common.
    lasts: tuple[float, float]
    values: tuple[float, ...] = (0,)


DISTURBANCES = {
    "halt": Disturbance("chain", 0.6, (30, 600)),
    "reorg": Disturbance("chain", 6, (4, 40)),
    "rpc_down": Disturbance("provider", 3, (3, 700)),
    "rpc_hang": Disturbance("provider", 2, (3, 400)),
    "rpc_slow": Disturbance("provider", 2, (20, 600), (1, 2, 4)),  # seconds a request
    "rpc_lag": Disturbance("provider", 1.5, (20, 700), (4, 30, 200, 9999)),  # seconds behind
    "logs_refused": Disturbance("provider", 1.5, (20, 1200)),
    "logs_empty": Disturbance("provider", 1, (20, 1200)),
    "address_limit": Disturbance("provider", 1.5, (120, 1800), (3, 5, 9)),
    "range_limit": Disturbance("provider", 1.5, (120, 1800), (5, 10, 50)),  # blocks
    "range_hang": Disturbance("provider", 1, (120, 900), (10, 50)),  # blocks
    "rate_limit": Disturbance("provider", 1.5, (60, 1200), (5, 15)),  # requests a second
    "locked_out": Disturbance("proxy", 0.1, (60, 900)),  # a feed refuses Multicall3
    "venue_down": Disturbance("venue", 3, (10, 900)),
    "venue_hang": Disturbance("venue", 2, (10, 500)),
    "venue_throttle": Disturbance("venue", 2, (10, 120)),
    "venue_stuck": Disturbance("venue", 1, (60, 900)),
    "venue_wild": Disturbance("venue", 1, (15, 600), (0.01, 0.9, 1.05, 2)),  # times the price
    "receiver_403": Disturbance("receiver", 3, (5, 400)),
    "receiver_5xx": Disturbance("receiver", 3, (5, 400)),
    "receiver_429": Disturbance("receiver", 3, (5, 120)),
    "receiver_html": Disturbance("receiver", 2, (5, 400)),
    "receiver_hang": Disturbance("receiver", 2, (5, 200)),
    "reply_lost": Disturbance("receiver", 3, (5, 120)),
    "clock_fast": Disturbance("clock", 1, (120, 1200), (20, 180, 600)),  # seconds ahead
    "clock_slow": Disturbance("clock", 1, (120, 1200), (-20, -180, -600)),
    "clock_step": Disturbance("clock", 1.5, (2, 60), (-86400, -3600, 3600, 86400)),
    "disk_full": Disturbance("disk", 1.5, (5, 400)),
    "reload": Disturbance("process", 4, (1, 1)),
    "reload_twice": Disturbance("process", 3, (1, 1)),
    "restart": Disturbance("process", 2, (4, 60)),
    "kill": Disturbance("process", 4, (1, 400)),
    # It dies as a receiver takes a message, if one is sent in this time, and is back in a second.
    "kill_sending": Disturbance("process", 3, (60, 120)),
}


def kinds_striking(part):
    return [kind for kind, how in DISTURBANCES.items() if how.strikes == part]


class Faults:
    """A run's faults, by target."""

    def __init__(self, faults):
        self.all = sorted(faults, key=lambda fault: fault.start)
        self._by_target = defaultdict(list)
        for fault in self.all:
            self._by_target[fault.target].append(fault)

    def on(self, target, *kinds):
        return [fault for fault in self._by_target[target] if not kinds or fault.kind in kinds]

    def at(self, target, time):
        return {f.kind: f for f in self._by_target[target] if f.start <= time < f.end}

    def spans(self, target, *kinds):
        return Spans((fault.start, fault.end) for fault in self.on(target, *kinds))
