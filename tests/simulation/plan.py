"""Draws a run's faults from its seed. All but the last probes are over when the storm is."""

from math import exp, log

from tests.simulation.faults import DISTURBANCES, HOST, Fault, Faults
from tests.simulation.site import VENUES

STORM, CALM, LONG_CALM = 3600, 1200, 2 * 3600
# The agent's first reads are undisturbed, so that it has a past to compare with.
_WARM_UP = 60
# A spike on each chain this long after the storm shows that the agent is really watching.
_PROBE_AFTER = 600
# Two lying venues of three are a majority, and no monitor could tell.
_LIES = ("venue_stuck", "venue_wild")
_QUOTE_LIFE = 300


def calm_after(seed):
    """How long a run goes on after its storm. Few wait out `clear_after`, as that is slow."""
    return LONG_CALM if seed % 8 == 0 else CALM


def draw(site, chance, storm):
    faults = list(_disturbances(site, chance, storm))
    for asset in site.assets:
        feeds = [feed for feed in site.feeds if feed.asset == asset]
        time = _WARM_UP + chance.uniform(0, min(600, storm / 3))
        while time < storm - 120:
            episode = list(_episode(asset, feeds, chance, time))
            if all(fault.end <= storm for fault in episode):
                faults += episode
                time = max((fault.end for fault in episode), default=time)
            time += chance.uniform(200, 500)
    for chain in site.chains:
        feed = chance.choice(site.feeds_on(chain))
        faults.append(Fault("spike", feed.subject, storm + _PROBE_AFTER, storm + _PROBE_AFTER, 3))
    return Faults(faults)


def _disturbances(site, chance, storm):
    """Each seed leaves some kinds out and doubles others, or the loud ones would hide the rest."""
    targets = {
        "chain": [chain.name for chain in site.chains],
        "provider": [name for chain in site.chains for name in chain.providers],
        "proxy": [feed.subject for feed in site.feeds if feed.protocol == "chainlink"],
        "venue": VENUES,
        "receiver": list(site.receivers),
    }
    taken = {}
    for kind, how in DISTURBANCES.items():
        rate = how.per_hour / 3600 * chance.choice([0, 0.5, 1, 2])
        for target in targets.get(how.strikes, [HOST]) if rate else ():
            alone = how.strikes in ("process", "clock")
            lane = "lies" if kind in _LIES else how.strikes if alone else (kind, target)
            others, apart = taken.setdefault(lane, []), _QUOTE_LIFE if kind in _LIES else 5
            start = _WARM_UP
            while (start := start + chance.expovariate(rate)) < storm:
                end = min(storm, start + exp(chance.uniform(*map(log, how.lasts))))
                if all(end + apart < a or b + apart < start for a, b in others):
                    others.append((start, end))
                    value, wording = chance.choice(how.values), chance.randrange(60)
                    yield Fault(kind, target, start, end, value, wording)


def _episode(asset, feeds, chance, start):
    """One thing at a time happens to an asset, so that each alert has one right answer."""
    roll = chance.random()
    if roll < 0.75:
        for feed in feeds:
            yield from _in_a_steady_market(feed, chance, start + chance.uniform(0, 120))
    elif asset.pegged:
        yield from _depeg(asset, chance, start)
    elif roll < 0.88:
        factor = chance.choice([0.6, 0.85, 0.95, 1.2])
        yield Fault("crash", asset.name, start, start + chance.choice([0, 20, 90]), factor)
    else:
        move = chance.choice([0.012, 0.012, 0.04, 0.08]) * chance.choice([-1, 1])
        yield Fault("move", asset.name, start, start, 1 + move)
        for feed in feeds:
            end = start + chance.uniform(660, 1100)
            if feed.heartbeat >= 3600:
                yield Fault("late", feed.subject, start, end, abs(move))
            elif feed.heartbeat <= 120 and abs(move) < 0.02:
                yield Fault("cache", feed.subject, start, end, abs(move))


def _in_a_steady_market(feed, chance, start):
    roll = chance.random()
    if roll < 0.1:
        factor = chance.choice([0.95, 0.96, 1.04, 1.07, 1.5, 0.988, 1.012])
        lasts = chance.uniform(300, 700) + 400 * (abs(factor - 1) < 0.02)
        yield Fault("wrong", feed.subject, start, start + lasts, factor)
    elif roll < 0.15:
        yield Fault("zero", feed.subject, start, start + chance.uniform(60, 300))
    elif roll < 0.55 and feed.heartbeat <= 600:
        lasts = 1.2 * feed.heartbeat + chance.uniform(90, 400)
        yield Fault("stale", feed.subject, start, start + lasts)
    elif roll < 0.85:
        yield Fault("spike", feed.subject, start, start, chance.choice([0.1, 0.7, 1.25, 2, 1000]))


def _depeg(asset, chance, start):
    """Each stage is a fault of its own, deeper than the last."""
    for price in chance.choice([[0.99], [0.96], [0.99, 0.97], [0.99, 0.96, 0.8], [0.975, 0.3]]):
        end = start + chance.uniform(180, 420)
        yield Fault("depeg", asset.name, start, end, price)
        start = end
