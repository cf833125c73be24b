"""Skipping unchanged feeds must never change what is told."""

from decimal import Decimal
from random import Random

from oracle_watchdog.core.feed import FeedMonitor
from oracle_watchdog.core.observations import Fallback, Update
from tests.support.rules import http_source
from tests.support.timeline import Timeline, utc

SETTINGS = [
    {"deviation": "0.5%", "peg": 100},
    {"deviation": "0.5%", "market": "fx", "max_age": "11m"},
    {"peg": "P"},
    {"oracle": {"type": "nile"}},
    {"reference": "none"},
]


def story(seed):
    random, at = Random(seed), 0
    feed = Timeline(
        3,
        start=utc("2025-06-06T19:30:00"),
        references={"P": {"sources": [http_source()]}, "X": {"flash": "30s"}},
        heartbeat="10m",
        **SETTINGS[seed % len(SETTINGS)],
    )

    def price():
        return Decimal(random.choice(["100", "100", "100", "100.1", "100.8", "97", "130", "0"]))

    acts = [
        lambda: feed.publish(at + random.choice([0, 0, 0, -900, 90]), price()),
        lambda: feed.quote(at, *[price()] * 3),
        lambda: feed.quote(at, price(), price(), price()),
        lambda: feed.quote(at, price(), name="P"),
        lambda: feed.events(Update(feed.start + at - 1, price())),
        lambda: feed.events(Fallback(feed.start + at)),
        lambda: feed.fail(at),
    ]
    feed.publish(0, 100), feed.read(0)
    for _ in range(500):
        at += random.choice([1, 5, 20, 60])
        if random.random() < 0.15:
            random.choice(acts)()
        feed.read(at)
    return feed.history


def test_skipping_gives_the_same_transitions_as_checking_everything(monkeypatch):
    can_skip, skips = FeedMonitor._can_skip, []

    def counted(*arguments):
        skips.append(can_skip(*arguments))
        return skips[-1]

    for seed in range(40):
        monkeypatch.setattr(FeedMonitor, "_can_skip", counted)
        skipping = story(seed)
        monkeypatch.setattr(FeedMonitor, "_can_skip", lambda *arguments: False)
        assert story(seed) == skipping != [], f"seed {seed}"
    assert sum(skips) > 1000
