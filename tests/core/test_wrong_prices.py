"""Every price is judged once, against the market as it was when the price appeared."""

from decimal import Decimal

import pytest

from oracle_watchdog.core.observations import Logged, Update
from tests.support.rules import http_source
from tests.support.timeline import Timeline

SCATTERED = ("2.30", "2.37", "2.44")


def steady(price=3000, sources=1, until=1200, **settings):
    feed = Timeline(sources, **{"deviation": "0.5%"} | settings)
    feed.publish(0, price)
    if sources:
        feed.market(*[price] * sources)
    assert feed.read(1) + feed.read(until) == []
    return feed


def logged(feed, *updates):
    return feed.events(*(Update(feed.start + at, Decimal(price)) for at, price in updates))


def criticals(feed):
    return [t.alert.kind for t in feed.history if t.alert.severity == "critical"]


@pytest.mark.parametrize("price", ["4.00", "1.00"])
@pytest.mark.parametrize(("at", "kind"), [(1, "DIVERGED"), (400, "DELAYED")])
def test_scatter_does_not_hide_a_gap(price, at, kind):
    feed = Timeline(3, deviation="0.5%")
    feed.publish(0, price)
    feed.market(*SCATTERED)
    assert feed.read(at) == [f"{kind} critical"]


def test_scatter_does_not_hide_a_floor_and_cannot_vouch_for_a_price():
    feed = Timeline(3, deviation="0.5%")
    feed.publish(0, "2.37", bounds=(Decimal(2), Decimal(9)))
    feed.market(*SCATTERED)
    assert (feed.read(1), feed.row(1)["status"]) == ([], "unknown")
    feed.market("1.30", "1.37", "1.44")
    assert feed.read(2) == ["INVALID critical"]


@pytest.mark.parametrize("spike", [3750, 2500])
def test_drift_is_no_excuse_for_a_spike_inside_one_block(spike):
    feed = steady()
    feed.publish(1201, 3000)
    assert feed.read(1205) == []
    assert sorted(logged(feed, (1201, spike), (1201, 3000))) == [
        "DIVERGED critical",
        "JUMP critical",
    ]
    assert "disagrees" in feed.alert("JUMP").summary


def test_the_way_back_is_not_told_ahead_of_a_spike_that_waits_for_a_quote():
    feed = steady()
    feed.market()
    feed.publish(1201, 3000)
    assert feed.read(1202) + logged(feed, (1201, 3750), (1201, 3000)) == []
    feed.market(3000)
    assert sorted(feed.read(1203)) == ["DIVERGED critical", "JUMP critical"]


def test_with_no_reference_the_way_back_shows_such_a_spike():
    feed = steady(sources=0)
    feed.publish(1201, 3000)
    feed.read(1205)
    assert logged(feed, (1201, 3750), (1201, 3000)) == ["JUMP critical"]


@pytest.mark.parametrize(
    ("settings", "sources", "alert"), [({}, 1, "DIVERGED"), ({"peg": 3000}, 0, "DEPEG")]
)
def test_a_wrong_price_too_small_for_a_jump_is_seen_in_logs(settings, sources, alert):
    feed = steady(sources=sources, **settings)
    feed.publish(1203, 3000)
    feed.read(1205)
    assert logged(feed, (1201, 2850), (1203, 3000)) == [f"{alert} critical"]


def test_a_future_time_that_came_only_in_a_log_is_invalid():
    feed = steady()
    feed.read(1205)
    event = Logged(Update(feed.start + 9000, Decimal(3000)), 1203, feed.start + 1202)
    assert feed.events(event) == ["INVALID critical"]


def test_a_price_is_news_when_it_appears_whatever_time_it_carries():
    feed = steady(3500, sources=0)
    feed.publish(0, 3_500_000)
    assert feed.read(1205) == ["JUMP critical"]


def test_a_price_seen_by_poll_and_log_is_judged_once():
    feed = steady(sources=0, clear_after=0)
    feed.publish(1201, 9000)
    assert [feed.read(1202), feed.read(1203)] == [["JUMP critical"], ["JUMP resolved"]]
    assert logged(feed, (1201, 9000)) == []


def test_the_way_back_from_a_spike_is_only_a_warning_and_a_second_spike_is_not():
    feed = steady(sources=0)
    for at, price in ((1300, 9000), (3000, 3001), (4400, 9000)):
        feed.publish(at, price)
        feed.read(at), feed.read(at + 1), feed.read(at + 1300)
    firing = [t.alert.severity for t in feed.history if t.status == "firing"]
    assert firing == ["critical", "warning", "critical"]


@pytest.mark.parametrize("market", [2550, 3450])
@pytest.mark.parametrize("quoted_after", [1, 14])
def test_an_oracle_that_follows_a_crash_is_not_paged(market, quoted_after):
    feed = steady(sources=3, references={"X": {"flash": "30s"}})
    feed.publish(1200, 3000)
    feed.read(1200)
    feed.market()
    for second in range(1, 200):
        if second % 15 == quoted_after:
            feed.quote(1200 + second, *[market] * 3)
        if second == 8:
            feed.publish(1208, market)
        feed.read(1200 + second)
    assert (criticals(feed), feed.alert("JUMP").severity) == ([], "warning")


def test_a_jump_waits_only_a_minute_for_a_newer_quote():
    feed = steady(references={"X": {"max_age": "1h"}})
    feed.market()
    feed.publish(1201, 9000)
    assert [feed.read(at) for at in (1202, 1261, 1262)] == [[], [], ["JUMP critical"]]


@pytest.mark.parametrize("step", ["0.99", "1.01"])
@pytest.mark.parametrize("deviation", ["0.5%", None])
def test_an_oracle_that_trails_a_fast_market_is_not_paged(step, deviation):
    feed = steady(deviation=deviation)
    prices = [3000 * Decimal(step) ** n for n in range(30)]
    for n, price in enumerate(prices):
        feed.market(price)
        if n >= 5:
            feed.publish(1210 + 10 * n, prices[n - 5])
        feed.read(1210 + 10 * n)
    assert criticals(feed) == []


@pytest.mark.parametrize("every", [30, 600])
def test_a_feed_that_is_always_a_little_off_is_wrong_and_not_overdue(every):
    feed = steady()
    for at in range(1210, 3000, 10):
        feed.market(market := 3000 + at % 7)
        if (at - 1210) % every == 0:
            feed.publish(at, market * Decimal("1.01"))
        feed.read(at)
    (only,) = feed.history
    assert (only.alert.kind, only.alert.severity) == ("DIVERGED", "warning")
    assert only.time == feed.start + 1520


def test_a_feed_with_no_deviation_answers_only_for_the_market_when_it_updated():
    feed = steady(deviation=None, until=10)
    feed.market(3150)
    assert [feed.read(at) for at in (20, 200, 2000)] == [[], [], []]
    feed.publish(2100, 3000)
    assert [feed.read(at) for at in (2100, 2101, 3000)] == [[], ["DIVERGED critical"], []]


@pytest.mark.parametrize(("market", "severity"), [(3400, "warning"), (2000, "critical")])
def test_but_a_far_wider_gap_is_still_told(market, severity):
    feed = steady(deviation=None)
    feed.market(market)
    assert [feed.read(1300), feed.read(1420)] == [[], [f"DIVERGED {severity}"]]


@pytest.mark.parametrize(("unseen", "alerts"), [(300, ["JUMP critical"]), (3000, [])])
@pytest.mark.parametrize("live", [False, True])
def test_prices_are_not_compared_across_a_long_outage(unseen, alerts, live):
    feed = Timeline(chain={"down_after": "1d"})
    feed.publish(0, 100, live=live)
    feed.read(0), feed.fail(5)
    feed.publish(unseen, 200, live=live)
    assert feed.read(unseen) == alerts


@pytest.mark.parametrize(("market", "severity"), [(1650, "warning"), (15000, "critical")])
def test_a_daily_fixing_pages_only_for_a_gross_error(market, severity):
    feed = Timeline(1, deviation="0.5%", references={"X": {"max_age": "4d"}})
    feed.quote(0, market, standing=True, is_fixing=True)
    feed.publish(0, 1500)
    feed.read(1), feed.read(400), feed.read(800)
    assert {step.alert.severity for step in feed.history} == {severity}


@pytest.mark.parametrize(("market", "severity"), [(1650, "warning"), (15000, "critical")])
def test_any_source_that_may_be_a_day_old_and_is_hours_old_is_a_fixing(market, severity):
    feed = Timeline(1, deviation="0.5%", references={"X": {"max_age": "4d"}})
    feed.quote(0, market, age=12 * 3600)
    feed.publish(0, 1500)
    feed.read(1), feed.read(400), feed.read(800)
    assert {step.alert.severity for step in feed.history} == {severity}


@pytest.mark.parametrize(
    ("side", "price", "alerts"),
    [
        ("below", "1.03", []),
        ("below", "0.97", ["DEPEG critical"]),
        ("above", "0.97", []),
        ("above", "1.006", ["DEPEG warning"]),
    ],
)
def test_peg_side(side, price, alerts):
    feed = Timeline(1, peg=1, peg_side=side)
    feed.publish(0, price)
    feed.market(price)
    assert feed.read(1) == alerts


def test_a_feed_may_trail_a_peg_that_moves_but_not_for_long():
    feed = Timeline(references={"ETH": {"flash": 0, "sources": [http_source()]}}, peg="ETH")
    feed.publish(0, 3000)
    feed.market(3000, name="ETH")
    feed.read(1), feed.market(2800, name="ETH")
    assert [feed.read(at) for at in (10, 129, 131)] == [[], [], ["DEPEG critical"]]


def test_a_price_alert_that_keeps_coming_back_takes_longer_to_clear():
    feed, lasted, at = Timeline(peg=1, heartbeat="9d"), [], 0
    for pause in (60, 60, 400_000, 60):
        feed.publish(at, "0.99"), feed.read(at)
        feed.publish(start := at + 1, 1)
        at = next(t for t in range(start, start + 20_000, 60) if feed.read(t))
        lasted.append(at - start)
        at += pause
    assert lasted == [600, 2400, 9600, 600]


def test_a_wild_source_of_two_does_not_vouch_for_a_spike():
    feed = steady(sources=2)
    feed.market(3000, 30)
    feed.read(1210), feed.publish(1211, 300)
    assert feed.read(1212) == ["JUMP critical"]
