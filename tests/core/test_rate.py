from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter

from oracle_watchdog.core.observations import Reading, Update
from oracle_watchdog.history.replay import Replay
from oracle_watchdog.state.forms import StoredSubject
from tests.support.timeline import TUESDAY, Timeline, brief

DAY, YEAR = 86400, 365 * 86400
RINGS_ONCE = ["JUMP critical", "JUMP resolved"]


def vault(**limits):
    return Timeline(heartbeat="400d", clear_after="90m", **limits)


def replayed(steps, **limits):
    rule = vault(**limits).engine.feeds["o:X"].rule
    updates = [Update(TUESDAY + at, Decimal(price)) for at, price in steps]
    return brief(Replay(rule).run(updates, ()))


def earning(yearly, every, count):
    return [(n * every, 1 + Decimal(yearly) * n * every / YEAR) for n in range(count)]


def restarted(old, at, **limits):
    stored, new = TypeAdapter(StoredSubject), vault(**limits)
    saved = {m.key: stored.validate_json(stored.dump_json(m.saved())) for m in old.engine.monitors}
    new.engine.start(saved, new.moment(at))
    return new


def show(timeline, at, price):
    timeline.publish(at, price)
    return timeline.read(at)


def test_a_lasting_loss_rings_once_and_is_then_accepted():
    feed = vault(max_fall="1%")
    show(feed, 0, "1.25")
    assert show(feed, 60, "1.15") == ["JUMP critical"]
    assert "8% below its high of 1.25, where 1% is allowed" in feed.alert("JUMP").summary
    assert show(feed, 5400, "1.151") == []
    assert feed.read(5461) + feed.read(5762) == ["JUMP resolved"]
    assert show(feed, DAY, "1.145") == []
    assert feed.row(DAY)["status"] == "ok"
    assert show(feed, 2 * DAY, "1.13") == ["JUMP critical"]


def test_a_slow_slide_is_one_incident():
    slide = [(n * 3600, 1 - Decimal("0.001") * n) for n in range(80)]
    told = replayed([*slide, (9 * DAY, slide[-1][1])], max_fall="1%")
    # The pager rings again each time that the loss has doubled.
    assert told == ["JUMP critical"] * 3 + ["JUMP resolved"]


@pytest.mark.parametrize(("price", "expected"), [("0.99", []), ("0.98999", ["JUMP critical"])])
def test_the_limit_itself_is_allowed(price, expected):
    assert replayed([(0, 1), (60, price)], max_fall="1%") == expected


def test_a_limit_of_zero_allows_no_fall():
    assert replayed([(0, 1), (60, 1), (90, "0.999999")], max_fall="0%") == ["JUMP critical"]


@pytest.mark.parametrize("back_after", [60, 3 * DAY])
def test_making_good_a_loss_is_not_growth(back_after):
    steps = [(0, 1), (60, "0.95"), (60 + back_after, 1), (9 * DAY, "1.001")]
    assert replayed(steps, max_fall="1%", max_growth="10%") == RINGS_ONCE


def test_the_way_back_from_a_spike_is_no_fall():
    steps = [(0, 1), (60, "1.05"), (120, 1), (DAY, 1)]
    assert replayed(steps, max_fall="1%", max_growth="10%") == RINGS_ONCE


@pytest.mark.parametrize("every", [12, 3600, DAY, 7 * DAY, 30 * DAY])
def test_growth_within_the_limit_is_quiet_however_lumpy(every):
    assert replayed(earning("0.099", every, 100), max_growth="10%", max_fall="0%") == []


def test_a_weekly_harvest_just_after_the_first_sight_is_quiet():
    assert replayed([(0, 1), (5, "1.0019")], max_growth="10%") == []


@given(st.lists(st.integers(1, 7 * DAY), min_size=1, max_size=40))
def test_rounded_growth_at_uneven_times_is_quiet(waits):
    times = [sum(waits[:n]) for n in range(len(waits) + 1)]
    steps = [(at, round(1 + Decimal("0.08") * at / YEAR, 4)) for at in times]
    assert replayed(steps, max_growth="10%", max_fall="0%") == []


def test_steady_growth_over_the_limit_warns():
    assert replayed(earning("0.3", 3600, 24 * 6), max_growth="10%") == ["JUMP warning"]


def test_slow_years_are_not_saved_up_for_a_leap():
    slow = earning("0.01", DAY, 700)
    leap = [(at * DAY, slow[-1][1] + Decimal("0.03")) for at in (700, 701)]
    assert replayed([*slow, *leap], max_growth="10%") == RINGS_ONCE


def test_a_dip_that_only_a_log_shows_counts():
    feed = vault(max_fall="1%")
    show(feed, 0, 1)
    assert show(feed, 60, "1.001") == []
    logs = Update(TUESDAY + 30, Decimal("0.95")), Update(TUESDAY + 60, Decimal("1.001"))
    assert feed.events(*logs) == ["JUMP critical"]
    assert feed.read(61) + feed.read(362) == ["JUMP resolved"]


def test_a_high_that_only_a_log_shows_counts():
    feed = vault(max_fall="1%")
    show(feed, 0, 1)
    show(feed, 60, "1.001")
    assert feed.events(Update(TUESDAY + 30, Decimal("1.05"))) == ["JUMP critical"]


def test_a_late_log_is_not_measured_from_a_later_high():
    feed = vault(max_fall="1%")
    show(feed, 0, 1)
    show(feed, 60, "1.05")
    assert feed.events(Update(TUESDAY + 30, Decimal("1.01"))) == []


def test_a_computed_rate_is_checked_too():
    feed = vault(max_fall="1%")
    for at, price in enumerate(["1", "1.001", "0.995", "0.99"]):
        feed.readings["o:X"] = Reading(Decimal(price), live=True)
        assert feed.read(at * 60) == (["JUMP critical"] if price == "0.99" else [])


def test_a_fall_while_the_agent_was_down_is_found():
    feed = vault(max_fall="1%")
    show(feed, 0, 1)
    later = restarted(feed, 5 * DAY, max_fall="1%")
    later.publish(DAY, "0.95")
    assert later.read(5 * DAY) == ["JUMP critical"]


def test_a_restart_neither_ends_a_breach_nor_tells_it_again():
    feed = vault(max_fall="1%")
    show(feed, 0, 1)
    show(feed, 60, "0.95")
    later = restarted(feed, 100, max_fall="1%")
    later.publish(60, "0.95")
    assert later.read(100) + later.read(1000) + later.read(5461) == []
    assert later.read(5762) == ["JUMP resolved"]


def test_a_limit_added_to_a_watched_feed_starts_from_its_present_rate():
    feed = vault()
    show(feed, 0, 1)
    later = restarted(feed, 10, max_fall="1%")
    later.publish(0, 1)
    assert later.read(10) == []
    assert show(later, 20, "0.95") == ["JUMP critical"]
