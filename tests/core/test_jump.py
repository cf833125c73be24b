from decimal import Decimal

import pytest

from oracle_watchdog.core.checks.jump import find_jump
from oracle_watchdog.core.observations import Update
from oracle_watchdog.core.rules import Tolerance
from tests.support.timeline import Timeline


def stable(prices, base, drift, window=600):
    updates = [Update(60 * n, Decimal(p)) for n, p in enumerate(prices.split()) if p != "nil"]
    tolerance = Tolerance(Decimal(base), Decimal(drift), window)
    recent = [update for update in updates if updates[-1].time - update.time <= window]
    return not find_jump(recent[-1], recent[-2::-1], tolerance)


@pytest.mark.parametrize(
    ("base", "drift", "prices", "expected"),
    [
        ("0", "0", "1", True),
        ("1", "0", "1 2", True),
        ("0.95", "0", "1 2", False),
        ("1", "0", "1 2 2.1", False),
        ("1", "0", "2 1 3 2", True),
        ("0.001", "0", "100 100.1 100.1 100.1 100.1 100.2", False),
        ("0", "1", "1 2 3", True),
        ("0", "1", "1 2 3.1", False),
        ("0", "1", "2 1 3 2", True),
        ("0", "0.1", "1 1.1 1.2 1.3", True),
        ("0.2", "0.1", "1 1.3", True),
        ("0.2", "0.1", "1 1.31", False),
        ("0", "1", "1 nil nil 4", True),
    ],
)
def test_flows_history_table_both_ways(base, drift, prices, expected):
    assert stable(prices, base, drift) is expected
    assert stable(" ".join(prices.split()[::-1]), base, drift) is expected


def test_flow_ignores_expired_entries():
    assert stable("1 nil nil 40", "0", "1", window=150)


def moved(new, after, *quotes):
    feed = Timeline(len(quotes), heartbeat="1d", alerts={"DIVERGED": "off"})
    feed.publish(0, 100)
    feed.read(0)
    feed.publish(after, new)
    if quotes:
        feed.market(*quotes)
    return feed, feed.read(after)


def test_the_allowance_grows_by_the_minute_and_stops_at_the_window():
    assert moved(112, 60)[1] == []
    assert moved("112.01", 60)[1] == ["JUMP critical"]
    assert moved(130, 7200)[1] == []
    assert moved("130.01", 7200)[1] == ["JUMP critical"]


def test_a_narrow_breach_never_reads_the_same_as_its_limit():
    assert "12.01%, where 12% is allowed" in moved("112.01", 60)[0].alert("JUMP").summary
    pegged = Timeline(peg=1)
    pegged.publish(0, "0.9949999")
    pegged.read(0), pegged.read(600)
    assert "0.50001% below the peg of 1 (limit 0.5%)" in pegged.alert("DEPEG").summary


def test_a_jump_that_the_market_confirms_is_a_warning():
    assert moved(120, 1, 120)[1] == ["JUMP warning"]
    feed, found = moved(120, 1, 100)
    assert [found, feed.read(2)] == [[], ["JUMP critical"]]


def test_a_spike_between_polls_is_delivered_and_clears_by_itself():
    feed = Timeline()
    feed.publish(0, "1.05")
    feed.read(0)
    feed.publish(9, "1.05")
    assert feed.read(10) == []
    assert feed.events(Update(feed.start + 5, Decimal(1649934))) == ["JUMP critical"]
    assert [feed.read(at) for at in (11, 310, 311)] == [[], [], ["JUMP resolved"]]


def test_old_news_does_not_page():
    feed = Timeline()
    feed.publish(0, 1)
    feed.read(3000)
    assert feed.events(Update(feed.start + 5, Decimal(99))) == []
