import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.timeline import Timeline, utc


def test_4320_seconds_is_not_stale_and_4321_is():
    feed = Timeline()
    feed.publish(0, 1)
    assert feed.read(4320) == []
    assert feed.read(4321) == ["STALE critical"]
    assert feed.history[0].time == feed.start + 4320
    assert "reject this price from 2025-06-03T13:30:00Z" in feed.alert("STALE").summary


def test_each_feed_has_its_own_limit_and_long_silence_stays_stale():
    feed = Timeline(oracle={"feeds": {"X": {"heartbeat": 1200}, "DAILY": {"heartbeat": "1d"}}})
    feed.publish(0, 1)
    feed.publish(0, 1, feed="DAILY")
    assert [feed.read(age) for age in (1190, 1440, 1441)] == [[], [], ["STALE critical"]]
    assert feed.alert("STALE").subject == "o:X"
    feed.publish(30 * 86400, 1, feed="DAILY")
    assert feed.read(30 * 86400) == []
    assert feed.alert("STALE").subject == "o:X"


def test_the_next_update_resolves_at_once():
    feed = Timeline()
    feed.publish(0, 1)
    feed.read(5000)
    feed.publish(5001, 1)
    assert feed.read(5001) == ["STALE resolved"]


def test_age_follows_a_head_that_is_ahead_of_the_wall_clock():
    feed = Timeline()
    feed.publish(0, 1)
    assert feed.read(10, head_at=4321) == ["STALE critical"]


def test_the_chain_asks_for_a_read_at_the_deadline():
    feed = Timeline(heartbeat=100)
    feed.publish(0, 1)
    feed.read(5)
    assert feed.chain.deadline() == feed.start + 120


@pytest.mark.parametrize("friday", ["2025-06-06T20:59:00", "2025-12-05T21:59:00"])
def test_a_feed_that_stays_down_after_the_weekend_fires_ten_minutes_after_the_open(friday):
    feed = Timeline(start=utc(friday), heartbeat=500, market="fx")
    feed.publish(0, 1)
    opens = 60 + 48 * 3600
    assert [feed.read(at) for at in (86400, opens, opens + 600)] == [[], [], []]
    assert feed.read(opens + 601) == ["STALE critical"]


def test_closing_the_market_does_not_resolve():
    feed = Timeline(start=utc("2025-06-06T18:00:00"), market="fx")
    feed.publish(0, 1)
    assert feed.read(5000) == ["STALE critical"]
    assert [feed.read(at) for at in (86400, 51 * 3600 + 60)] == [[], []]


def test_an_oracle_that_publishes_through_closures_is_checked_on_saturday():
    feed = Timeline(start=utc("2025-06-07T12:00:00"), oracle={"type": "nile"}, heartbeat=60)
    feed.publish(0, 1)
    assert feed.read(73) == ["STALE critical"]


def test_severity_can_be_changed_and_a_kind_switched_off():
    feeds = {"X": {"alerts": {"STALE": "warning"}}, "Y": {"alerts": {"STALE": "off"}}}
    feed = Timeline(oracle={"feeds": feeds})
    feed.publish(0, 1)
    feed.publish(0, 1, feed="Y")
    assert feed.read(9000) == ["STALE warning"]


@settings(max_examples=40)
@given(st.lists(st.integers(1, 9000) | st.sampled_from([4320, 4321]), max_size=20))
def test_there_is_one_incident_for_each_gap_over_the_limit(gaps):
    feed, at = Timeline(), 0
    for gap in gaps:
        feed.publish(at, 1)
        feed.read(at)
        feed.read(at := at + gap)
    assert sum(t.status == "firing" for t in feed.history) == sum(gap > 4320 for gap in gaps)


@pytest.mark.parametrize(
    ("settings", "limit"),
    [
        ({"heartbeat": "2h"}, 8640),
        ({"heartbeat": "24h"}, 88_200),
        ({"heartbeat": "24h", "stale_factor": "1.2"}, 103_680),
    ],
)
def test_the_grace_is_at_most_half_an_hour_unless_it_is_set(settings, limit):
    feed = Timeline(**settings)
    feed.publish(0, 1)
    assert [feed.read(limit), feed.read(limit + 1)] == [[], ["STALE critical"]]


def test_a_tight_max_age_warns_before_consumers_reject_and_pages_when_they_do():
    feed = Timeline(max_age="63m")
    feed.publish(0, 1)
    found = [feed.read(at) for at in (3720, 3721, 3781)]
    assert found == [[], ["STALE warning"], ["STALE critical"]]
    assert "allow an age of 1h 3m reject this price since" in feed.alert("STALE").summary
