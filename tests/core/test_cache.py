"""CACHE_FALLBACK, suspected and announced."""

from decimal import Decimal

import pytest

from oracle_watchdog.core.observations import Fallback, Reading
from tests.support.timeline import Timeline


def frozen(drift, **more):
    feed = Timeline(1, deviation="0.5%", **more)
    for step in range(6):
        feed.publish(60 * step, 2000)
        feed.market(2000 + drift * step)
        feed.read(60 * step + 1)
    return feed


def test_fresh_timestamps_on_a_frozen_value_are_suspected():
    assert frozen(6).alert("CACHE_FALLBACK").details["evidence"] == "suspected"


def test_a_flat_market_or_a_constant_feed_is_not():
    assert frozen(0).history == frozen(6, constant=True).history == []


def test_the_price_that_a_fallback_brings_does_not_end_it():
    getter = {"function": "price()", "decimals": 8, "fallback_event": "Backup()", "clear_after": 0}
    feed = Timeline(oracle={"type": "call"}, **getter)

    def read(at, price):
        feed.readings["o:X"] = Reading(Decimal(price), live=True)
        return feed.read(at) + feed.events()

    read(100, 2000), read(105, 2001)
    assert feed.events(Fallback(feed.start + 102)) == ["CACHE_FALLBACK warning"]
    assert [read(500, 2001), read(505, 2002)] == [[], ["CACHE_FALLBACK resolved"]]


@pytest.mark.parametrize(("first_quote", "within"), [(2000, 600), (1964, 5 * 3600)])
def test_a_little_noise_does_not_hide_a_frozen_value(first_quote, within):
    feed = Timeline(1, deviation="0.5%")
    feed.market(first_quote)
    for at in range(0, within, 60):
        feed.publish(at, ("1999.99", "2000.01", "2000")[at // 60 % 3])
        feed.read(at + 1), feed.market(1964)
    assert feed.alert("CACHE_FALLBACK").details["evidence"] == "suspected"


def test_a_calm_feed_that_trails_a_step_is_not_frozen():
    feed = Timeline(1, deviation="0.5%")
    for at in range(0, 300, 10):
        feed.market(2000 if at < 100 else 1964)
        feed.publish(at, (2000 if at < 150 else 1964) + Decimal(at) / 10_000)
        feed.read(at + 1)
    assert feed.history == []
