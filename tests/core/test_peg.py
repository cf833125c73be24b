from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.rules import http_source
from tests.support.timeline import Timeline


def pegged(price, *quotes, **more):
    feed = Timeline(len(quotes), peg=1, **more)
    feed.publish(0, price)
    if quotes:
        feed.market(*quotes)
    return feed


@pytest.mark.parametrize(
    ("price", "expected"),
    [
        ("0.995", []),
        ("1.005", []),
        ("0.99499", ["DEPEG warning"]),
        ("1.02", ["DEPEG warning"]),
        ("1.02001", ["DEPEG critical"]),
        ("0.97999", ["DEPEG critical"]),
    ],
)
def test_limits_are_strict_on_both_sides(price, expected):
    assert pegged(price).read(1) == expected


def test_a_real_depeg_fires_for_both_oracles_and_deviation_only_for_the_one_that_lags():
    assert pegged("0.88", "0.88", deviation="1%").read(400) == ["DEPEG critical"]
    lagging = pegged(1, "0.88", deviation="1%")
    assert lagging.read(400) == ["DELAYED critical", "DEPEG critical"]
    assert lagging.alert("DEPEG").details["off_peg"] == "market"


def test_a_scattered_depeg_fires_although_the_quotes_disagree():
    feed = pegged(1, "0.874", "0.91", "0.93", "0.955")
    assert "DEPEG critical" in feed.read(1)
    assert feed.engine.prices["X"].price is None


def test_a_sanity_range_does_not_hide_a_depeg():
    feed = pegged(1, "0.7", "0.71", "0.72", references={"X": {"min_price": 0.9}})
    assert "DEPEG critical" in feed.read(1)


@pytest.mark.parametrize(
    "quotes", [("0.65", "0.9995", "0.9999"), ("0.65", "0.997", "0.999"), ("0.65", "0.997")]
)
def test_one_dislocated_venue_is_no_depeg(quotes):
    assert pegged(1, *quotes).read(1) == []


def test_a_price_hovering_at_the_threshold_is_one_incident():
    feed = pegged(1, jump="50%")
    for minute, price in enumerate(["0.994", "0.996"] * 10):
        feed.publish(60 * minute, price)
        feed.read(60 * minute)
    assert len(feed.history) == 1
    assert [feed.read(1140 + at) for at in (599, 600)] == [[], ["DEPEG resolved"]]


def test_a_depeg_seen_in_the_market_stays_open_when_the_market_cannot_be_seen():
    feed = pegged(1, "0.99", references={"X": {"alerts": {"REFERENCE_DOWN": "off"}}})
    assert feed.read(1) == ["DEPEG warning"]
    feed.market()
    assert [feed.read(at) for at in (200, 2000)] == [[], []]


def test_a_currency_feed_is_judged_by_the_tokens_own_market():
    references = {name: {"flash": 0, "sources": [http_source()]} for name in ("NGN", "TOKEN")}
    feed = Timeline(references=references, reference="NGN", peg="NGN", token_reference="TOKEN")
    feed.publish(0, "0.00075")
    feed.market("0.00075", name="NGN")
    feed.market("0.00075", name="TOKEN")
    assert feed.read(1) == []
    feed.market("0.0007", name="TOKEN")
    assert feed.read(2) == ["DEPEG critical"]


@settings(max_examples=40)
@given(st.lists(st.tuples(st.integers(1, 900), st.integers(960, 1040)), max_size=30))
def test_transitions_alternate_and_never_resolve_off_peg(steps):
    feed, at, state = pegged(1, alerts={"JUMP": "off"}), 0, "DEPEG resolved"
    for wait, mills in steps:
        feed.publish(at := at + wait, Decimal(mills) / 1000)
        for change in feed.read(at):
            assert change != state
            state = change
        if abs(mills - 1000) > 5:
            assert state != "DEPEG resolved"
        if abs(mills - 1000) > 20:
            assert state == "DEPEG critical"


def test_time_without_a_reference_does_not_count_as_healthy():
    feed = pegged(1, "0.99", references={"X": {"alerts": {"REFERENCE_DOWN": "off"}}})
    feed.read(0)
    feed.market(1)
    feed.read(10)
    feed.market()
    feed.read(200)
    feed.market(1)
    assert [feed.read(at) for at in (2000, 2409, 2410)] == [[], [], ["DEPEG resolved"]]
