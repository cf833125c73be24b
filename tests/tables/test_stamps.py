"""Which of a row's times dates its price, and whether that is a candle's start."""

import json
from datetime import UTC, datetime

import pytest

from oracle_watchdog.errors import InputError
from tests.tables.conftest import NOON

HOUR, DAY = 3600, 86400
CLOSES = [10.5, 11.25, 10.75, 9.5, 9.75, 10.25]


def text(time, form="%Y-%m-%d %H:%M:%S"):
    return datetime.fromtimestamp(time, UTC).strftime(form)


def day(time):
    return text(time, "%Y-%m-%d")


def candle(price):
    return [price - 0.25, price + 1, price - 1, price]


def delays(read, header, row, step=HOUR, start=NOON):
    """How long after each row's `time` its price counts. The prices must be the closes."""
    times = [start + n * step for n in range(len(CLOSES))]
    lines = [",".join(map(str, row(*pair))) for pair in zip(times, CLOSES, strict=True)]
    known = read("\n".join([header, *lines, ""])).known()
    assert [float(update.price) for update in known] == CLOSES
    return {update.time - time for update, time in zip(known, times, strict=True)}


@pytest.mark.parametrize(
    ("header", "times", "delay"),
    [
        ("interval_begin,timestamp", lambda t: [text(t), text(t + HOUR)], HOUR),
        ("startedAt,updatedAt", lambda t: [text(t), text(t + HOUR - 1)], HOUR - 1),
        ("candle_date_time_utc,timestamp", lambda t: [text(t), t + HOUR - 7], HOUR - 7),
        ("time_period_start,time_open", lambda t: [text(t), text(t + t // HOUR % 40)], HOUR),
        ("local,timestamp", lambda t: [text(t - HOUR), t], HOUR),
        ("date,time", lambda t: [day(t), text(t)], HOUR),
    ],
)
def test_a_close_counts_from_its_candles_end_whatever_times_it_has(read, header, times, delay):
    found = delays(read, f"{header},open,high,low,close", lambda t, p: times(t) + candle(p))
    assert found == {delay}


@pytest.mark.parametrize("step", [HOUR, DAY])
@pytest.mark.parametrize("header", ["date,time", "date,hour", "evt_block_date,call_block_time"])
def test_a_column_of_days_gives_way_to_the_full_time(read, header, step):
    assert delays(read, f"{header},price", lambda t, p: [day(t), text(t), p], step) == {0}


def test_a_day_with_its_own_clock_does_not_give_way(read):
    header = "date,time,created_at,price"
    assert delays(read, header, lambda t, p: [*text(t).split(), text(t + 77), p]) == {0}


def test_a_daily_candle_is_not_dated_by_its_high(read):
    def row(time, price):
        return [day(time), text(time + 100 * price), *candle(price)]

    header = "date,timeHigh,open,high,low,close"
    assert delays(read, header, row, DAY, NOON - 12 * HOUR) == {DAY}


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("openTime,closeTime,lastPrice,highPrice,lowPrice", lambda t, p: [t - DAY, t, p, 12, 9]),
        ("timestamp,last,high,low,bid,ask", lambda t, p: [t, p, 12, 9, p - 0.5, p + 0.5]),
        ("last_updated,current_price,high_24h,low_24h", lambda t, p: [text(t), p, 12, 9]),
        ("updatedAt,answer,lowest,highest", lambda t, p: [t, p, p - 1, p + 1]),
    ],
)
def test_a_ticker_with_a_high_and_a_low_is_no_candle(read, header, row):
    assert delays(read, header, row) == {0}


@pytest.mark.parametrize(("volume", "seconds"), [([], 0), ([500], 4 * HOUR)])
def test_coingeckos_candles_are_stamped_with_their_end(read, volume, seconds):
    rows = [[(NOON + n * 4 * HOUR) * 1000, *candle(p), *volume] for n, p in enumerate(CLOSES)]
    found = read(json.dumps(rows))
    assert (found.candle_seconds, "CoinGecko" in found.notices[-1]) == (seconds, not volume)


def test_the_time_in_an_undecoded_logs_data_is_not_its_price(read):
    logs = [
        {"topics": ["0x05", "0x5f5e100"], "data": f"0x{time:064x}", "timeStamp": hex(time)}
        for time in (NOON, NOON + HOUR)
    ]
    with pytest.raises(InputError, match="no column looks like the price"):
        read(json.dumps({"result": logs}), decimals=8)


def test_json_that_names_another_zone_is_not_taken_as_utc(read):
    def series(zone):
        return json.dumps({"meta": {"6. Time Zone": zone}, "data": {text(NOON): {"price": 2.5}}})

    with pytest.raises(InputError, match=r"US/Eastern.*--timezone"):
        read(series("US/Eastern"))
    assert read(series("US/Eastern"), timezone="US/Eastern").updates[0].time == NOON + 4 * HOUR
    assert read(series("UTC")).updates[0].time == NOON
