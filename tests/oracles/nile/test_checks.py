"""CACHE_FALLBACK, SAFEGUARD and MODE."""

from decimal import Decimal

import pytest

from oracle_watchdog.core.observations import Fallback, OracleFacts, Update
from oracle_watchdog.oracles.nile.curve import Curve, Forward, as_reading, carry
from oracle_watchdog.oracles.nile.mode import Mode
from oracle_watchdog.oracles.nile.safeguards import anchor_used, move_used, spacing_used
from tests.support.rules import ADDRESS
from tests.support.timeline import Timeline, utc

SPOT = Decimal("1.08")
SATURDAY = utc("2025-06-07T12:00:00")


def nile(sources=0, **more):
    return Timeline(sources, oracle={"type": "nile"}, heartbeat=60, **more)


def publish(feed, at, spot_age=0, accepted=SPOT, bootstrap=False):
    now = feed.start + at
    spot = None if spot_age is None else Update(now - spot_age, SPOT)
    forward = Forward(int(feed.start) + 86400, now, SPOT, accepted)
    curve = Curve((forward,), spot, Decimal(0), bootstrap)
    feed.readings["o:X"] = as_reading(curve, now, 60, 30)
    return feed.read(at)


def test_a_spot_that_falls_behind_the_forwards_is_the_cache():
    assert publish(nile(), 0, spot_age=30) == []
    assert publish(nile(), 0, spot_age=31) == ["CACHE_FALLBACK warning"]


def test_the_bootstrap_publish_may_use_an_old_spot():
    assert publish(nile(), 0, spot_age=50_000, bootstrap=True) == []


def test_the_cache_is_expected_at_weekends_until_it_nears_its_limit():
    feed = nile(start=SATURDAY)
    assert publish(feed, 0, spot_age=84 * 3600) == []
    assert feed.events(Fallback(feed.start, feed.start - 84 * 3600)) == []
    assert publish(feed, 30, spot_age=84 * 3600 + 1) == ["CACHE_FALLBACK critical"]


def test_the_event_alone_is_enough_and_a_live_publish_ends_it():
    feed = nile(clear_after=0)
    publish(feed, 0, spot_age=None)
    assert feed.events(Fallback(feed.start, feed.start - 60)) == ["CACHE_FALLBACK warning"]
    assert feed.read(10) == []
    assert publish(feed, 30, spot_age=None) == []
    assert feed.events() == ["CACHE_FALLBACK resolved"]


def test_with_no_reference_the_price_limits_are_off_and_the_feed_is_not_blind():
    feed = nile()
    assert [step for at in range(0, 600, 30) for step in publish(feed, at)] == []
    row = feed.row(570)
    assert (row["status"], "no reference" in row["checks_off"]["SAFEGUARD"]) == ("ok", True)
    assert nile(1).engine.feeds["o:X"].never_checked() == {}


def test_the_four_limits():
    assert spacing_used(10, 10) == 1
    assert move_used(Decimal("1.1016"), SPOT, Decimal("0.02")) == 1
    assert move_used(Decimal("1.0746"), SPOT, Decimal("0.005")) == 1
    expected = SPOT * carry(Decimal("0.025"), 2592000)
    assert round(expected, 9) == Decimal("1.082219178")
    used = anchor_used(
        expected * Decimal("1.015"), SPOT, Decimal("0.025"), 2592000, Decimal("0.015")
    )
    assert round(used, 12) == 1


@pytest.mark.parametrize(
    ("market", "phrase"),
    [("1.0848", "is near the deviation"), ("1.086", "rejected by the deviation")],
)
def test_the_market_implies_which_limit_is_next(market, phrase):
    feed = nile(1)
    feed.market("1.083")
    assert publish(feed, 0) == []
    feed.market(market)
    assert feed.read(10) == ["SAFEGUARD warning"]
    assert phrase in feed.alert("SAFEGUARD").summary


def test_a_following_stale_blames_the_safeguard():
    feed = nile(1)
    feed.market("1.09")
    publish(feed, 0)
    assert feed.read(73) == ["STALE critical"]
    assert "deviation safeguard is rejecting" in feed.alert("STALE").cause


def test_a_reset_baseline_raises_nothing():
    feed = nile(1)
    feed.market("1.09")
    assert publish(feed, 0, accepted=Decimal(0)) == []


def test_a_publisher_that_runs_close_to_the_spacing_limit_is_named():
    feed = nile()
    assert [publish(feed, at) for at in (0, 11, 22, 33)][-1] == ["SAFEGUARD warning"]
    assert feed.alert("SAFEGUARD").details["safeguard"] == "spacing"


@pytest.mark.parametrize(
    ("mode", "severity", "phrase"),
    [
        (Mode(0, None, ("EUR/USD",)), "warning", "still reads NORMAL"),
        (Mode(2), "warning", "REDUCE_ONLY"),
        (Mode(3), "critical", "PAUSED"),
        (Mode(None), "warning", "cannot be read"),
    ],
)
def test_modes(mode, severity, phrase):
    feed = Timeline(oracle={"type": "nile", "mode_controller": ADDRESS})
    feed.facts = OracleFacts(extra=mode)
    assert feed.read(0) == [f"MODE {severity}"]
    assert phrase in feed.alert("MODE").summary


def test_a_forward_warns_before_the_contract_refuses_it():
    feed = nile()
    publish(feed, 0)
    assert [feed.read(48), feed.read(55)] == [[], ["STALE warning"]]
    assert "allow an age of 1m reject this price from" in feed.alert("STALE").summary
