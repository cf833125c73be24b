from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from oracle_watchdog.core.market import FX, Market
from oracle_watchdog.tables.series import Layout, read_series
from tests.support.timeline import utc

BRL = "America/New_York;0800-1700,0800-1700,0800-1700,0800-1700,0800-1700,C,C;1225/C,0101/C"


def test_a_recorded_close_and_open():
    assert Market(FX).session(1758920400) == (False, 1758920400, 1759093200)


@pytest.mark.parametrize(
    ("saturday", "hours"), [("2026-03-07", 47), ("2026-10-31", 49), ("2026-07-04", 48)]
)
def test_weekends_follow_daylight_saving(saturday, hours):
    session = Market(FX).session(utc(f"{saturday}T12:00:00"))
    assert session.end - session.start == hours * 3600


def test_holidays_replace_the_weekday():
    assert not Market(FX).session(utc("2025-12-25T15:00:00")).open
    assert Market(FX).session(utc("2025-12-24T15:00:00")).open


@given(st.sampled_from([FX, BRL]), st.integers(1_600_000_000, 1_900_000_000))
def test_sessions_alternate_and_cover_all_time(schedule, time):
    session = Market(schedule).session(time)
    assert session.start <= time < session.end
    assert Market(schedule).session(session.end)[:2] == (not session.open, session.end)


@pytest.mark.parametrize(
    ("schedule", "cause"),
    [
        ("Mars/Olympus;O,O,O,O,O,O,O", "unknown time zone"),
        ("UTC;O,O", "7 days"),
        ("UTC;1700-0900,O,O,O,O,O,O", "must end after"),
        ("UTC;O,O,O,O,O,O,O;1340/C", "not a holiday"),
    ],
)
def test_bad_schedules_name_the_part(schedule, cause):
    with pytest.raises(ValueError, match=cause):
        Market(schedule)


@pytest.mark.parametrize(("name", "pauses"), [("dst_2018-11", 3), ("christmas_2018", 5)])
def test_every_recorded_pause_of_eur_usd_lies_in_a_closure(recorded, name, pauses):
    path = recorded / f"history/histdata_eur_usd_1m_{name}.csv"
    bars, market = read_series(path, Layout(timezone="America/New_York")).updates, Market(FX)
    gaps = [(old.time + 60, new.time) for old, new in pairwise(bars) if new.time - old.time > 1800]
    assert len(gaps) == pauses
    for start, end in gaps:
        closure = market.session((start + end) / 2)
        assert not closure.open
        assert closure.start <= start + 120
        assert closure.end >= end - 120
        if end - start > 40 * 3600:
            assert (closure.start, closure.end) == (start, end)


def test_a_holiday_may_fall_in_one_year_only():
    market = Market("UTC;O,O,O,O,O,O,O;20261126/C,1126/0000-1300")
    days = [utc(f"{year}-11-26T12:00:00") for year in (2025, 2026, 2027)]
    assert [market.session(day).open for day in days] == [True, False, True]
