"""Seeded feeds with known settings: a relayer that follows a random walk."""

import random
from decimal import Decimal
from math import exp, sqrt

from oracle_watchdog.core.market import FX, Market
from oracle_watchdog.core.observations import Update

START = 1_704_672_000  # Monday 2024-01-08
HOUR, DAY = 3600, 86400
STOCKS = "America/New_York;" + "0930-1600," * 5 + "C,C"


def relayed(seed, *stretches, pace=1.0, schedule=None, outages=0):
    """Each stretch is (heartbeat, deviation, length), and None switches a trigger off.

    The price moves `pace` times 0.5% in an hour.
    """
    chance, market = random.Random(seed), schedule and Market(schedule)
    now, price, updates = START + chance.randrange(DAY), 1850.0, []
    last_time, last_price = 0, price
    for heartbeat, deviation, length in stretches:
        end, step = now + length, min(120, (heartbeat or HOUR) / 20)
        down = sorted(chance.uniform(now, end) for _ in range(outages))
        while now < end:
            elapsed = step * chance.uniform(0.5, 1.5)
            if down and now > down[0]:
                elapsed, down = chance.uniform(2, 6) * (heartbeat or DAY), down[1:]
            now += elapsed
            price *= exp(chance.gauss(0, pace * 0.005 * sqrt(elapsed / HOUR)))
            if market and not (session := market.session(now)).open:
                now = session.end
            is_due = heartbeat and now - last_time >= heartbeat
            if is_due or (deviation and abs(price / last_price - 1) >= deviation):
                last_time, last_price = int(now), price
                updates.append(Update(last_time, Decimal(f"{price:.8f}")))
    return updates


def unruly(seed):
    """Updates at random, with no trigger at all."""
    chance = random.Random(seed)
    now, price, updates = START, 1850.0, []
    for _ in range(chance.choice([10, 30, 100, 1000])):
        now += 1 + int(chance.expovariate(1 / 900))
        price *= exp(chance.gauss(0, 0.003))
        updates.append(Update(now, Decimal(f"{price:.8f}")))
    return updates


def kinds(seed):
    """For each kind of feed: its updates, and its true heartbeat and deviation."""
    chance = random.Random(seed)
    beat = chance.choice([60, 600, 1200, HOUR, 6 * HOUR, 23 * HOUR, DAY])
    edge = chance.choice([0.0005, 0.001, 0.0025, 0.003, 0.005, 0.01, 0.02])
    # At this pace the price moves by about the deviation in a heartbeat.
    even = edge / 0.005 / sqrt(beat / HOUR)

    def feed(*stretches, pace=even, **more):
        return lambda: (relayed(seed, *stretches, pace=pace, **more), *stretches[-1][:2])

    usual = (beat, edge, 100 * beat)
    return {
        "both triggers": feed(usual),
        "volatile": feed((beat, edge, 60 * beat), pace=1.6 * even),
        "calm": feed(usual, pace=even / 5),
        "short": feed((beat, edge, chance.randint(2, 10) * beat)),
        "heartbeat only": feed((beat, None, 100 * beat)),
        "deviation only": feed((None, edge, 7 * DAY), pace=edge / 0.005),
        "outages": feed(usual, outages=3),
        "fx weekends": feed((HOUR, edge, 28 * DAY), pace=edge / 0.005, schedule=FX),
        "fx, daily": feed((DAY, edge, 70 * DAY), pace=edge / 0.02, schedule=FX),
        "fx, deviation only": feed((None, edge, 56 * DAY), pace=edge / 0.005, schedule=FX),
        "stock hours": feed((1800, edge, 28 * DAY), pace=edge / 0.004, schedule=STOCKS),
        "heartbeat raised": feed((beat / 4, edge, 40 * beat), (beat, edge, 40 * beat)),
        "heartbeat lowered": feed((beat * 2, edge, 200 * beat), (beat, edge, 50 * beat)),
        "deviation raised": feed((beat, edge / 2, 100 * beat), (beat, edge, 50 * beat)),
        "deviation lowered": feed((beat, edge * 2, 200 * beat), (beat, edge, 50 * beat)),
        "no trigger": lambda: (unruly(seed), None, None),
    }
