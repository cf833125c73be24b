from tests.support.rules import http_source
from tests.support.timeline import Timeline, utc


def apart(quoted, price=100, **settings):
    feed = Timeline(1, **{"deviation": "0.5%"} | settings)
    feed.publish(0, price)
    feed.market(quoted)
    return feed


def test_delayed_waits_out_its_hold():
    feed = apart(101)
    assert [feed.read(at) for at in (400, 700, 701)] == [[], [], ["DELAYED warning"]]
    assert feed.history[0].time == feed.start + 700


def test_a_gap_of_exactly_the_deviation_is_healthy():
    assert apart("100.5", delay_hold=0).read(400) == []


def test_with_no_hold_it_is_the_published_rule():
    feed = apart(101, delay_hold=0)
    assert [feed.read(at) for at in (300, 301)] == [[], ["DELAYED warning"]]


def test_an_update_inside_the_band_restarts_the_hold():
    feed = apart(101)
    feed.read(400)
    feed.publish(650, "100.9")
    feed.read(650), feed.market(102)
    assert [feed.read(at) for at in (660, 701, 961)] == [[], [], ["DELAYED warning"]]


def test_the_band_has_a_little_slack_unless_the_rules_are_exact():
    def alerts(**settings):
        feed = apart("100.55", **settings)
        return feed.read(400) + feed.read(800)

    assert alerts() == []
    assert alerts(margin="0%") == alerts(delay_hold=0) == ["DELAYED warning"]


def test_congestion_is_critical_without_waiting_for_the_hold():
    assert apart(130, price=160).read(301) == ["DELAYED critical"]


def test_normal_lag_inside_the_band_is_silent():
    feed = apart("101.14", deviation="2%", margin="0.5%")
    assert [feed.read(at) for at in (400, 800)] == [[], []]
    feed.market("102.6")
    assert [feed.read(at) for at in (900, 1201)] == [[], ["DELAYED warning"]]


def test_the_hold_runs_from_the_quote_and_not_from_the_next_poll():
    feed = apart(100)
    feed.read(400)
    feed.quote(410, 101)
    assert feed.chain.deadline() == feed.start + 710


def test_a_wide_gap_asks_for_a_read_when_it_can_no_longer_be_trailing():
    feed = apart(100)
    feed.read(400)
    feed.quote(410, 110)
    assert feed.chain.deadline() == feed.start + 530


def test_a_fresh_wrong_price_is_judged_only_by_later_quotes():
    feed = Timeline(1, deviation="0.5%")
    feed.quote(0, 100)
    feed.publish(5, 95)
    assert feed.read(6) == []
    feed.quote(10, 100)
    assert feed.read(11) == ["DIVERGED critical"]


def test_an_oracle_that_is_ahead_of_a_fast_market_is_not_diverged():
    feed = Timeline(1, deviation="0.5%")
    feed.publish(0, 100)
    feed.quote(1, 100)
    feed.read(2)
    feed.publish(5, 95)
    assert feed.read(6) == []
    feed.quote(10, 95)
    assert feed.read(11) == []


def test_an_old_reference_leaves_the_alert_open_and_age_checks_running():
    feed = apart(110, references={"X": {"max_age": 60}})
    assert feed.read(400) == ["DELAYED critical"]
    feed.market()
    found = []
    for at in (500, 700, 4400):
        feed.quote(at, 100, age=600)
        found.append(feed.read(at))
    assert found == [[], ["REFERENCE_DOWN warning"], ["STALE critical"]]
    assert feed.alert("DELAYED").severity == "critical"


def test_comparisons_rest_while_the_market_is_closed():
    feed = apart(110, start=utc("2025-06-07T12:00:00"), market="fx")
    assert [feed.read(at) for at in (100, 400, 800)] == [[], [], []]


def test_a_ratio_whose_legs_update_out_of_step_alerts():
    legs = [{"type": "feed", "feed": "o:cbETH", "divide": "ETH"}]
    feeds = {"X": {"deviation": "0.5%"}, "cbETH": {}}
    references = {
        "ETH": {"flash": 0, "sources": [http_source()]},
        "X": {"flash": 0, "sources": legs},
    }
    feed = Timeline(oracle={"feeds": feeds}, references=references)
    feed.publish(0, "1.09")
    feed.publish(0, 2400, feed="cbETH")
    feed.market(2200, name="ETH")
    assert feed.read(10) == []
    feed.market(2400, name="ETH")
    assert [feed.read(420), feed.read(540)] == [[], ["DELAYED critical"]]
    assert feed.engine.prices["X"][:2] == (1, feed.start)


def test_a_critical_gap_is_dated_when_it_fell_due_and_never_before_its_warning():
    feed = apart(100, heartbeat="1d")
    feed.read(72_000)
    feed.market(103)
    assert [feed.read(at) for at in (72_010, 72_129, 72_130)] == [[], [], ["DELAYED critical"]]
    assert feed.history[0].time == feed.start + 72_130
    feed = apart(101)
    feed.read(400), feed.read(701)
    feed.market(103)
    feed.read(900), feed.read(1020)
    assert [step.time - feed.start for step in feed.history] == [700, 1020]


def test_an_oracle_gets_five_minutes_to_follow_a_weekend_gap():
    feed = apart(103, start=utc("2025-06-08T20:59:00"), market="fx")
    assert [feed.read(at) for at in (61, 360, 361)] == [[], [], ["DELAYED critical"]]


def test_a_quote_from_before_the_update_cannot_make_it_late():
    feed = Timeline(1, deviation="0.5%", references={"X": {"max_age": "30m"}})
    feed.quote(0, 100)
    feed.publish(10, 97)
    assert [feed.read(at) for at in (10, 400, 900)] == [[], [], []]


def test_a_slow_minority_source_does_not_delay_diverged():
    sources = [http_source(weight=2), http_source(max_age="30m")]
    feed = Timeline(references={"X": {"sources": sources}})
    feed.publish(0, 92)
    feed.quote(5, None, 100, age=1200)
    feed.quote(5, 100)
    assert feed.read(6) == ["DIVERGED critical"]


def test_a_feed_and_its_on_chain_reference_may_move_together():
    references = {"X": {"sources": [{"type": "feed", "feed": "o:RAW"}]}}
    feed = Timeline(oracle={"feeds": {"X": {}, "RAW": {}}}, references=references)
    for at, price in ((0, 100), (10, 97)):
        feed.publish(at, price)
        feed.publish(at, price, feed="RAW")
        assert feed.read(at + 1) == []


def test_a_reference_made_from_live_quotes_of_different_ages_is_still_dated():
    legs = {"flash": 0, "sources": [http_source()] * 3}
    crossed = {"sources": [{"type": "reference", "reference": "ETH"}]}
    feed = Timeline(references={"X": crossed, "ETH": legs})
    feed.quote(0, 100, name="ETH")
    feed.quote(3, None, 100, 100, name="ETH")
    feed.publish(5, 95)
    assert feed.read(6) == []
    feed.quote(10, 100, 100, 100, name="ETH")
    assert feed.read(11) == ["DIVERGED critical"]
