"""`ok` is a claim: what cannot be seen shows in `checks_off` and `status`, and ends in BLIND."""

import pytest

from oracle_watchdog.core.observations import Head, Quote, Snapshot
from tests.support.timeline import Timeline, brief, utc

DEFAULTS = {"poll": "5s", "max_head_age": "2m"}


def watched(sources=0, **settings):
    feed = Timeline(sources, chain=DEFAULTS, **settings)
    feed.publish(0, 1)
    feed.market(*[1] * sources) if sources else None
    return feed


def poll(feed, start, end, head=lambda at: at):
    return [(at, step) for at in range(start, end, 5) for step in feed.read(at, head(at))]


def test_checks_that_the_rules_leave_out_are_listed_and_the_feed_is_ok():
    feed = watched(deviation="1%", alerts={"JUMP": "off"})
    feed.read(0)
    assert feed.row(0)["status"] == "ok"
    assert set(feed.row(0)["checks_off"]) == {"DELAYED", "DIVERGED", "JUMP"}


def test_a_closed_market_rests_and_a_missing_reference_does_not():
    feed = watched(1, start=utc("2025-06-07T12:00:00"), market="fx", peg=1)
    feed.market()
    feed.read(0)
    assert (feed.row(0)["status"], feed.row(0)["checks_off"]) == ("ok", {})
    feed = watched(1, peg=1)
    feed.market()
    assert poll(feed, 0, 900) == [(125, "REFERENCE_DOWN warning")]
    assert feed.row(895)["status"] == "unknown"
    assert set(feed.row(895)["checks_off"]) == {"DIVERGED", "DEPEG"}


def test_a_loop_that_stops_is_critical_without_anyone_reporting_it():
    feed = watched()
    poll(feed, 0, 15)
    assert feed.row(27)["status"] == "unknown"
    assert "STALE" in feed.row(27)["checks_off"]
    assert [feed.tick(at) for at in (30, 310, 311)] == [[], [], ["BLIND critical"]]
    assert not feed.chain.coverage.is_polling(feed.start + 311)
    assert poll(feed, 320, 400) == [(380, "BLIND resolved")]


@pytest.mark.parametrize("error", ["refused", None])
def test_logs_that_fail_or_never_come_are_a_warning(error):
    feed = watched()
    feed.serves_logs = False
    if error:
        feed.chain.coverage.scan_failed(error)
    assert poll(feed, 0, 400) == [(305, "BLIND warning")]
    assert "logs cannot be read" in feed.row(395)["checks_off"]["JUMP"]
    assert feed.row(395)["status"] == "unknown"
    feed.serves_logs = True
    assert poll(feed, 400, 500) == [(460, "BLIND resolved")]
    assert feed.row(495)["status"] == "ok"


def test_an_outage_is_rpc_down_alone_although_logs_then_need_a_moment():
    feed = watched()
    feed.serves_logs = False
    feed.read(0)
    feed.chain.coverage.scan_failed("refused")
    found = [step for at in range(5, 900, 25) for step in feed.tick(at) + feed.fail(at)]
    assert found + feed.read(900) == ["RPC_DOWN critical", "RPC_DOWN resolved"]


def test_one_feed_that_the_node_cannot_read_is_critical_and_its_neighbour_is_ok():
    feed = watched(oracle={"feeds": {"X": {}, "Y": {}}})
    feed.publish(0, 1, feed="Y")
    feed.read(0)
    found = []
    for at in range(5, 310, 5):
        readings = {"o:Y": feed.readings["o:Y"]}
        snapshot = Snapshot(Head(at, feed.start + at), readings, unread={"o:X": "node fault"})
        found += feed.engine.observe_snapshot("local", snapshot, feed.start + at, feed.moment(at))
        feed.chain.coverage.scanned(at)
        found += feed.engine.tick(feed.moment(at))
    assert brief(found) == ["BLIND critical"]
    assert "o:X: node fault" in feed.alert("BLIND").summary
    assert feed.engine.unread(feed.start + 305) == ["o:X"]


@pytest.mark.parametrize(("skew", "status"), [(180, "unknown"), (-180, "ok")])
def test_a_wrong_clock_is_named_and_halts_nothing_and_ages_nothing(skew, status):
    feed = watched(1, heartbeat="10m", peg=1)
    feed.skew = skew
    assert poll(feed, 0, 400) == [(310 if skew < 0 else 305, "BLIND warning")]
    assert "host's clock is 3m" in feed.alert("BLIND").summary
    assert feed.row(395)["status"] == status
    assert feed.row(395)["age_seconds"] == 395
    feed.market("0.9")
    assert "DEPEG critical" in feed.read(400)
    assert feed.engine.held_back_by(feed.alert("DEPEG"), feed.start + 400) is None
    assert feed.history[-1].time == feed.start + 400 + skew


def test_a_wrong_clock_does_not_make_an_old_quote_fresh():
    feed = watched(1)
    feed.skew = 180
    poll(feed, 0, 10)
    feed.engine.observe_quotes([("X", 0, Quote(1, feed.start - 200))], feed.moment(10))
    feed.tick(10)
    assert feed.engine.prices["X"].price is None


@pytest.mark.parametrize(("age", "told"), [(600, "DIVERGED critical"), (1200, "BLIND warning")])
def test_quotes_that_are_always_older_than_the_price_do_not_excuse_it_for_ever(age, told):
    feed = Timeline(1, chain=DEFAULTS, deviation="0.5%", references={"X": {"max_age": "1h"}})
    found = []
    for at in range(0, 1200, 5):
        feed.publish(at // 60 * 60, 1000 + at // 60)
        feed.quote(at, 600, age=age)
        found += feed.read(at)
    assert found == [told]


def test_setting_the_clock_moves_no_timer():
    feed = watched(1, deviation="0.5%")
    poll(feed, 0, 400)
    feed.market("1.01")
    poll(feed, 400, 500)
    feed.skew = 3600
    assert poll(feed, 500, 750) == [(705, "DELAYED warning")]


def test_a_node_that_falls_further_behind_is_critical():
    feed = watched()
    assert poll(feed, 0, 600, head=lambda at: at / 2) == [(440, "BLIND critical")]


def test_a_halt_outlasts_a_restart_until_a_block_comes():
    old, new = watched(), watched()
    assert poll(old, 0, 200, head=lambda at: 0) == [(125, "CHAIN_HALTED critical")]
    new.skew = -200
    new.engine.start({m.key: m.saved() for m in old.engine.monitors}, new.moment(200))
    assert new.read(200, head_at=0) == []
    assert new.read(205) == ["CHAIN_HALTED resolved"]


def test_a_slow_endpoint_makes_no_price_older():
    feed = watched(heartbeat=20)
    for asked in range(0, 200, 8):
        feed.publish(asked // 20 * 20, 1)
        snapshot = Snapshot(Head(asked, feed.start + asked), dict(feed.readings))
        now = feed.start + asked
        assert not feed.engine.observe_snapshot("local", snapshot, now, feed.moment(asked + 8))


def recovering():
    feed = watched(peg=1, jump="50%", heartbeat="1d")
    feed.publish(0, "0.9")
    feed.read(0)
    feed.publish(5, 1)
    assert feed.read(5) + feed.read(7) == []
    return feed


def test_time_with_the_rpc_down_is_not_healthy_time():
    feed = recovering()
    feed.fail(10)
    assert poll(feed, 700, 1400) == [(1300, "DEPEG resolved")]


def test_time_with_the_agent_paused_or_down_is_not_healthy_time():
    assert poll(recovering(), 700, 1400) == [(1300, "DEPEG resolved")]
    old, new = recovering(), watched(peg=1, jump="50%", heartbeat="1d")
    new.readings = old.readings
    new.engine.start({m.key: m.saved() for m in old.engine.monitors}, new.moment(700))
    assert poll(new, 700, 1400) == [(1300, "DEPEG resolved")]
