"""Skipping unchanged feeds, and the short way for calm ones, must never change what is told."""

from collections import Counter
from decimal import Decimal
from itertools import chain, product, zip_longest
from random import Random

from oracle_watchdog.core import feed as feed_module
from oracle_watchdog.core.agenda import Agenda
from oracle_watchdog.core.journal import Judged
from oracle_watchdog.core.observations import Fallback, Update
from oracle_watchdog.history.notes import FeedNotes
from tests.support.rules import http_source
from tests.support.timeline import Timeline, utc

SEEDS = 12
SETTINGS = [
    {"deviation": "0.5%", "peg": 100},
    {"deviation": "0.5%", "peg": 100, "depeg_warning": "0.25%", "reference": "none"},
    {"deviation": "0.5%", "market": "fx", "max_age": "11m"},
    {"deviation": "0.5%", "jump": "0.6%", "drift": "0%"},
    {"deviation": "0.5%", "peg": 100, "token_reference": "P"},
    {"oracle": {"type": "pyth"}, "id": "0x" + "11" * 32, "peg": 100, "max_confidence": "1%"},
    {"peg": "P"},
    {"oracle": {"type": "nile"}},
    {"reference": "none"},
    {"reference": "none", "max_fall": "0.2%"},
]
# Each of these is on one side or the other of a limit above.
NEAR = ["100", "100", "100.01", "100.1", "99.9", "100.24", "100.26", "99.7", "100.59", "100.61"]
FAR = ["100.8", "97", "98.9", "130", "0"]
ODD = [
    {"bounds": (Decimal("99.8"), Decimal("100.2"))},
    {"confidence": Decimal(2)},
    {"reference_factor": Decimal("1.01")},
    {"invalid": "It reverts."},
    {"live": True},
]


def story(settings, seed):
    """What is told; and what is remembered, what is shown and what goes into the history."""
    random, at, told = Random(seed), 0, []
    feed = Timeline(
        3,
        start=utc("2025-06-06T20:45:00"),
        references={"P": {"sources": [http_source()]}, "X": {"flash": "30s"}},
        heartbeat="10m",
        clear_after="1m",
        **settings,
    )
    monitor = feed.engine.feeds["o:X"]
    monitor.journal, notes = [], FeedNotes(monitor.rule, told.append)

    def price():
        return Decimal(random.choice(FAR if random.random() < 0.07 else NEAR))

    def publish_unseen():
        feed.events(Update(feed.start + at - 1, price()))

    def log_the_last():
        last = feed.readings.get("o:X")
        feed.events(*[Update(last.updated_at, last.price)] if last else [])

    usual = [
        lambda: feed.publish(at, price()),
        lambda: feed.quote(at, *[price()] * 3),
        lambda: feed.quote(at, price(), price(), price()),
        lambda: feed.quote(at, price(), name="P"),
        log_the_last,
    ]
    rare = [
        lambda: feed.publish(at + random.choice([-900, 90]), price()),
        lambda: feed.publish(at, price(), **random.choice(ODD)),
        lambda: feed.quote(at, *[price()] * 3, spot=price()),
        publish_unseen,
        lambda: feed.events(Fallback(feed.start + at)),
        lambda: feed.fail(at),
        feed.readings.clear,
    ]
    feed.quote(0, 100, 100, 100), feed.quote(0, 100, name="P"), feed.publish(0, 100), feed.read(0)
    for _ in range(80):
        at += random.choice([1, 1, 5, 5, 20, 60])
        if (luck := random.random()) < 0.7:
            random.choice(rare if luck < 0.07 else usual)()
        feed.read(at)
        stream = [(one.price, one.appeared, one.waiting_since) for one in monitor.memory.updates]
        told.append((stream, repr(monitor.memory.repeats), monitor.memory.missed_market))
        told.append((feed.row(at), feed.chain.deadline(), feed.engine.awaited_references()))
        for item in monitor.journal:
            if isinstance(item, Judged):
                notes.judged(item, 0)
        monitor.journal.clear()
    return feed.history, told


def outline(transitions):
    return [(t.time, t.status, t.alert.kind, t.alert.severity) for t in transitions]


def test_shortcuts_give_the_same_results_as_checking_everything(monkeypatch):
    take, calm_until, seen = Agenda.take, feed_module.calm_until, Counter()

    def counted_take(*arguments):
        seen["skipped"] += not (wanted := take(*arguments))
        return wanted

    def counted_calm(*arguments):
        seen["calm"] += bool(answer := calm_until(*arguments))
        return answer

    def take_all(agenda, *arguments):
        agenda.skip_none()
        return take(agenda, *arguments)

    for settings, seed in product(SETTINGS, range(SEEDS)):
        with monkeypatch.context() as patch:
            patch.setattr(Agenda, "take", counted_take)
            patch.setattr(feed_module, "calm_until", counted_calm)
            at_rest, _ = story(settings, seed)
            # The ages in a resting alert's text may be a few seconds old, and nothing else.
            patch.setattr(feed_module, "_RENEW_ALERTS_AFTER", 0)
            the_short_way = story(settings, seed)
            patch.setattr(Agenda, "take", take_all)
            patch.setattr(feed_module, "calm_until", lambda *arguments: None)
            patch.setattr(feed_module, "is_near_market", lambda *arguments: False)
            the_long_way = story(settings, seed)
            for short, long in zip_longest(chain(*the_short_way), chain(*the_long_way)):
                assert short == long, (settings, seed)
            assert outline(at_rest) == outline(the_long_way[0]), (settings, seed)
    assert min(seen["skipped"], seen["calm"]) > 300
