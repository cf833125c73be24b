from decimal import Decimal

import pytest

from oracle_watchdog.core.observations import Reading
from tests.support.timeline import TUESDAY, Timeline


@pytest.mark.parametrize(
    ("price", "at", "cause"),
    [
        (0, 0, "not above zero"),
        (-1, 0, "not above zero"),
        (1, 3600, "1h in the future"),
        (1, 999 * TUESDAY, "milliseconds"),
        (1, 2**255, "milliseconds"),
        (1, -TUESDAY, "never been written"),
    ],
)
def test_impossible_values_name_their_cause(price, at, cause):
    feed = Timeline(peg=1)
    feed.publish(at, price)
    assert feed.read(0) == ["INVALID critical"]
    assert cause in feed.history[0].record()["summary"]


def test_a_few_seconds_of_clock_skew_are_allowed():
    feed = Timeline()
    feed.publish(15, 1)
    assert feed.read(0) == []


def test_an_unreadable_feed_resolves_nothing():
    feed = Timeline(peg=1)
    feed.publish(0, "0.9")
    assert feed.read(5000) == ["STALE critical", "DEPEG critical"]
    feed.readings["o:X"] = Reading(invalid="It reverts.")
    assert [feed.read(at) for at in (5001, 9000)] == [["INVALID critical"], []]


def test_a_market_below_the_floor_names_it_and_the_later_stale_does_too():
    feed = Timeline(1, deviation="1%")
    feed.publish(0, "0.107", bounds=(Decimal("0.1"), Decimal(1000)))
    feed.market("0.01")
    assert feed.read(400) == ["INVALID critical", "DELAYED critical"]
    assert "floor (minAnswer) of 0.1" in feed.alert("INVALID").summary
    assert feed.read(4400) == ["STALE critical"]
    assert "minAnswer" in feed.alert("STALE").cause


def test_each_reconfiguration_is_announced():
    feed = Timeline()
    found = []
    for at, owner in enumerate("aabbc"):
        feed.publish(at, 1, identity=(("owner", owner),))
        found += feed.read(at)
    assert found == ["RECONFIGURED warning", "RECONFIGURED resolved", "RECONFIGURED warning"]
    assert "from b to c" in feed.alert("RECONFIGURED").summary
