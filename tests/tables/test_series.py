"""The importer on small made-up files, each shaped like a real export."""

import re
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from oracle_watchdog.core.words import timestamp
from oracle_watchdog.errors import InputError
from oracle_watchdog.tables import series
from tests.tables.conftest import NOON, prices, rows

TWO_ROWS = [(NOON, "2.5"), (NOON + 60, "3.25")]


def times(found):
    return [timestamp(update.time) for update in found.updates]


def with_prices(cells, separator=","):
    body = (f'{NOON + i}{separator}"{cell}"' for i, cell in enumerate(cells))
    return "\n".join([f"time{separator}price", *body])


def with_times(cells):
    return "time,price\n" + "".join(f'"{cell}",{i}.5\n' for i, cell in enumerate(cells, 1))


@pytest.mark.parametrize(
    "text",
    [
        "{a},2.5\n{b},3.25",
        "2.5,{a}\n3.25,{b}",
        "{a} 2.5\n{b}   3.25",
        "time|price\n{a}|2.5\n{b}|3.25",
        "time\tprice\r\n{a}\t2,5\r\n{b}\t3,25\r\n",
        "sep=:\ntime:price\n{a}:2.5\n{b}:3.25",
        "sep=;\nZeit;Wert\n{a};2,5\n{b};3,25",
        ' time , price \n\n {a} , "2.5" \n,\n {b} , 3.25 ,,\n',
        'time,price\n="{a}",\'2.5\n="{b}",\'3.25',
        '# from,"somewhere\ntime,price\n{a},2.5\n# 2024, 2025\n{b},3.25',
        "# time,price\n{a},2.5\n{b},3.25",
        "#,time,price\n1,{a},2.5\n2,{b},3.25",
        "Price history,\n{a},2.5\n{b},3.25",
        "Price history, by date\n\ntime,price\n{a},2.5\n{b},3.25",
        "From,2024-01-01,To,2024-04-01\ntime,price\n{a},2.5\n{b},3.25",
        "From,2024-01-01,2024-04-01\nRows,2,2\ntime,price\n{a},2.5\n{b},3.25",
        "symbol,time,price\nX,{a},2.5\nsymbol,time,price\nX,{b},3.25",
        "Exported,2024-04-01\nwhen,ETH\n{a},2.5\n{b},3.25",
        "time,price\nUTC,USD\n{a},2.5\n{b},3.25\nDownloaded on 2024-04-01",
        "time,price\n{a},2.5\ntime,price\n{b},3.25\nAverage,2.875",
        'time,price,note\n{a},2.5,"two\nlines"\n{b},3.25',
        "Price,Close,Open\nTicker,X,X\nDatetime,,\n{a},2.5,1\n{b},3.25,1",
        "Ticker,X,X\nPrice,Open,Close\nDate,,\n{a},1,2.5\n{b},1,3.25",
        ",when,ETH/USD,24h volume\n0,{a},2.5,7\n1,{b},3.25,8",
        "startedAt,updatedAt,answer\n1700000000,{a},2.5\n1700000001,{b},3.25",
        "Date,Open,Close,Adj Close\n{a},1,2.5,9\n{b},1,3.25,9",
        "Date(UTC),UnixTimeStamp,Value\n3/15/2024,{a},2.5\n3/15/2024,{b},3.25",
        "evt_block_time,Price (USD),price_change\n{a},2.5,1\n{b},3.25,1",
        "Date,Time,Price\n2024-03-15,12:00,2.5\n2024-03-15,12:01,3.25",
        "Time,Day,Price\n12:00 PM,15 Mar 2024,2.5\n12:01 PM,15 Mar 2024,3.25",
        "<DATE>,<TIME>,<CLOSE>\n20240315,120000,2.5\n20240315,120100,3.25",
        "15.03.2024;12:00;2,5\n15.03.2024;12:01;3,25",
        "block_time,arg__current,arg__roundId,arg__updatedAt\n{c},2.5,1,{a}\n{c},3.25,2,{b}",
        "logIndex,args.current,args.updatedAt,fee\n1,2.5,{a},7\n2,3.25,{b},7",
        "AnswerUpdated.current,AnswerUpdated.roundId,AnswerUpdated.updatedAt\n2.5,1,{a}\n3.25,2,{b}",
        "fee,input_current,input_updatedAt\n7,2.5,{a}\n7,3.25,{b}",
        "call_block_time,output_answer,output_updatedAt\n{c},2.5,{a}\n{c},3.25,{b}",
        "time,tx,usd\n{a},0x" + "ab" * 32 + ",2.5\n{b},0x" + "cd" * 20 + ",3.25",
        "time,price\n{b},3.25\n{a},2.5",
        "time,price\n{a}000,2.5\n{b}000000,3.25",
    ],
)
def test_the_same_rows_are_found_in_any_layout(read, text):
    assert rows(read(text)) == TWO_ROWS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_currency_signs_survive_any_encoding(read, encoding):
    found = read("Datum;Preis (€)\n{a};1\xa0234,5\xa0€\n{b};3,25 €", encoding)
    assert prices(found) == ["1234.5", "3.25"]


@pytest.mark.parametrize(
    "cell",
    [
        "1710504000.000",
        "1710504000000000000",
        "1,710,504,000",
        "1.710504000000e+09",
        "0x65f43840",
        "45366.5",
        "2024-03-15T12:00:00Z",
        "2024-03-15 12:00:00.000 UTC",
        "2024-03-15\xa012:00:00.000\xa0UTC",
        "2024-03-15 14:00:00 +0200",
        "2024-03-15T07:00-05:00",
        "2024/3/15 12:00",
        "20240315120000",
        "202403151200",
        "20240315 120000",
        "20240315T120000Z",
        "3/15/24 12:00 PM",
        "15.03.2024 12:00:00",
        "Mar 15, 2024 12:00",
        "15-MAR-24 12:00",
        "March 15th, 2024 at 12:00 p.m.",
        "Mar-15-2024 12:00:00 PM +UTC",
        "Fri, 15 Mar 2024 12:00:00 GMT",
        "Fri Mar 15 12:00:00 UTC 2024",
        "Fri Mar 15 2024 13:00:00 GMT+0100 (Central European Standard Time)",
    ],
)
def test_a_time_is_read_however_it_is_written(read, cell):
    assert rows(read(with_times([cell]))) == [(NOON, "1.5")]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["$1,234.50", "US$ 2.5", "3.5 USD", "USD 4"], ["1234.5", "2.5", "3.5", "4"]),
        (["1.234,5", "1,234"], ["1234.5", "1.234"]),
        (["1,234", "999.5"], ["1234", "999.5"]),
        (["1,001", "0,999"], ["1.001", "0.999"]),
        (["1'234.5", "₹1,23,456.5"], ["1234.5", "123456.5"]),
        (["1.5e-7", ".5", "+2"], ["0.00000015", "0.5", "2"]),
        (["0", "-1.5", "−2.5", "($3.5)", "-$4"], ["0", "-1.5", "-2.5", "-3.5", "-4"]),
        (["1.001", "1.002"], ["1.001", "1.002"]),
        (["64000", "65000"], ["64000", "65000"]),
    ],
)
def test_a_price_is_read_however_it_is_written(read, cells, expected):
    assert prices(read(with_prices(cells))) == expected


@pytest.mark.parametrize(
    ("text", "message", "fix", "expected"),
    [
        (
            with_times(["03/04/2024"]),
            ":2: the time '03/04/2024' could be day/month or month/day",
            {"date_order": "dmy"},
            (1712102400, "1.5"),
        ),
        (
            with_prices(["1,234"]),
            ":2: the price '1,234' could be 1.234 or 1234",
            {"decimal_mark": ","},
            (NOON, "1.234"),
        ),
        (
            with_prices(["1.234"], ";"),
            "could be 1.234 or 1234",
            {"decimal_mark": ","},
            (NOON, "1234"),
        ),
        (with_prices(["99870000"]), "large integers", {"decimals": 8}, (NOON, "0.9987")),
        (with_prices(["99870000.0"]), "large integers", {"decimals": 0}, (NOON, "99870000")),
        (with_prices(["0x5f5e100"]), "large integers", {"decimals": 8}, (NOON, "1")),
        (
            "time,eth_price,btc_price\n{a},2.5,7.5",
            "column 2 'eth_price' ('2.5'), column 3 'btc_price' ('7.5')",
            {"price_column": "BTC_Price"},
            (NOON, "7.5"),
        ),
        ("{a},2.5,7.5", "several columns could be the price", {"price_column": "3"}, (NOON, "7.5")),
        ("a,b,price\n{b},{a},2.5", "could be the time", {"time_column": "2"}, (NOON, "2.5")),
        (
            "unix,date,price\n1.7105E+12,2024-03-15 12:00,2.5",
            ":2: the time '1.7105E+12' lost its last digits to a spreadsheet's scientific notation",
            {"time_column": "date"},
            (NOON, "2.5"),
        ),
        (
            "20240315 080000;2;4;1;3;0",
            "HistData's layout, whose clock is not UTC",
            {"timezone": "America/New_York"},
            (NOON, "3"),
        ),
        (
            "2024.03.15,08:00,2,4,1,3,0",
            "HistData's layout",
            {"timezone": "America/New_York"},
            (NOON, "3"),
        ),
        (
            with_times(["2024-03-15 13:00 CET"]),
            "is in CET",
            {"timezone": "Europe/Paris"},
            (NOON, "1.5"),
        ),
        (
            "Time (ET),price\n2024-03-15 08:00,2.5",
            "is not in UTC",
            {"timezone": "America/New_York"},
            (NOON, "2.5"),
        ),
        (
            "time,symbol,price\n{a},AAA,2.5\n{a},BBB,7.5",
            "rows of symbol 'AAA', 'BBB' overlap in time",
            {"where": ("Symbol=bbb",)},
            (NOON, "7.5"),
        ),
    ],
)
def test_an_ambiguity_names_the_flag_that_settles_it(read, text, message, fix, expected):
    with pytest.raises(InputError, match=re.escape(message)) as refusal:
        read(text, flag_prefix="--reference-")
    assert "--reference-" + next(iter(fix)).replace("_", "-") in str(refusal.value)
    assert rows(read(text, **fix)) == [expected]


@pytest.mark.parametrize(
    ("text", "overrides", "message"),
    [
        ("", {}, "found no rows"),
        ("time,price\n", {}, "found no rows"),
        ("time,price\n{a},null", {}, "skipped 1 row with no price (line 2)"),
        ('[{"time": 1}]', {}, "found no rows"),
        ("<!DOCTYPE html>", {}, "this is HTML"),
        ("time,price\n{a},2.5\n{b},1,234.5", {}, ":3: 3 cells where the table has 2 columns"),
        ('time,price,note\n{a},2.5,ok\n{b},3,"oops\n{c},4,ok', {}, ":3: a quotation mark"),
        ("time,price\n{a},2.5\nprice,time\n3.25,{b}", {}, ":3: a second header"),
        ("time,price,low\n{a},2.5,1\ntime,low,price\n{b},1,3", {}, ":3: a second header"),
        (with_prices(["2.5", "Infinity"]), {}, ":3: the price 'Infinity' is not a finite number"),
        (with_prices(["2.5", "1.2K"]), {}, "'1.2K' is not a finite number"),
        (with_prices(["2.5", "1e999"]), {}, "'1e999' is absurdly large or small"),
        (with_prices(["2.5", "3,5"]), {}, "'3,5' does not fit the column's decimal mark"),
        (with_prices(["2.5"]), {"decimals": 8}, "already scaled"),
        (with_times([NOON, "19000000"]), {}, ":3: the time '19000000' is not a Unix time"),
        (with_times(["3600"]), {}, "is not a Unix time"),
        (with_times(["1710500000"] * 6), {}, "lost its last digits"),
        (with_times(["2024-02-30"]), {}, "'2024-02-30' is not a date"),
        (with_times(["Mar 2024"]), {}, "'Mar 2024' is not a date"),
        (with_times(["12:00"]), {}, "'12:00' is not a date"),
        (with_times(["0024-03-15"]), {}, "is in the year 24"),
        (with_times(["24-03-15"]), {}, "--date-order"),
        (with_times(["15/03/2024", "03/16/2024"]), {}, "is not a day/month/year date"),
        (with_times(["2024-03-31 02:30"]), {"timezone": "Europe/Paris"}, "never happened"),
        ("{a},2.5", {"timezone": "Mars/Olympus"}, "'Mars/Olympus' is not a zone"),
        ("{a},2.5", {"decimals": -1}, "--decimals takes 0 to 40"),
        ("{a},2.5", {"date_order": "ymd"}, "--date-order takes dmy or mdy"),
        ("{a},2.5", {"price_column": "0"}, "there is no column '0'"),
        ("{a},2.5", {"price_column": "1"}, "both the time and the price"),
        ("{a},2.5", {"where": ("phase",)}, "--where takes COL=VALUE"),
        ("time,price,phase\n{a},2.5,1", {"where": ("phase=2",)}, "column 3 'phase' holds '1'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(read, text, overrides, message):
    with pytest.raises(InputError, match=r"prices\.csv.*" + re.escape(message)):
        read(text, **overrides)


def test_a_file_over_the_size_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(series, "_MAX_BYTES", 10)
    with pytest.raises(InputError, match="larger than the limit"):
        read("{a},2.5")


def test_notices_give_the_columns_then_what_was_skipped(read):
    found = read("answer,updatedAt\n0,0\n,{a}\nNaN,{a}\n0,{b}\n2.5,{c}\n2.50,{c}\nTotal,")
    assert rows(found) == [(NOON + 60, "0"), (NOON + 120, "2.5")]
    assert found.notices == [
        "time from column 2 'updatedAt' (Unix time), price from column 1 'answer'",
        "skipped 1 row with the placeholder time 0 (line 2)",
        "skipped 2 rows with no price (lines 3, 4)",
        "skipped 1 row with no time (line 8)",
        "dropped 1 row with the same time and price as another (line 6)",
    ]


def test_a_first_row_without_a_price_is_reported_even_with_no_header(read):
    assert read("{a},null\n{b},2.5").notices[1] == "skipped 1 row with no price (line 1)"


def test_a_compact_clock_may_have_lost_its_leading_zero(read):
    assert times(read("Date,Time,Price\n20240315,93000,2.5")) == ["2024-03-15T09:30:00Z"]


def test_rows_that_mostly_share_one_time_get_a_notice(read):
    found = read("date,hour,price\n2024-03-15,1,1\n2024-03-15,2,2\n2024-03-15,3,3")
    assert "the time of day may be missing" in found.notices[1]


def test_times_without_a_zone_are_utc_with_a_notice(read):
    assert "taken as UTC" in read(with_times(["2024-03-15 12:00"])).notices[0]


def test_a_later_row_settles_the_order_of_day_and_month(read):
    found = read(with_times(["01/02/2024", "13/02/2024"]))
    assert times(found) == ["2024-02-01T00:00:00Z", "2024-02-13T00:00:00Z"]


def test_rows_sharing_a_time_keep_their_true_order_when_newest_is_first(read):
    assert prices(read("{c},4\n{b},3\n{b},2\n{a},1")) == ["1", "2", "3", "4"]


def test_round_numbers_order_the_rows_that_share_a_time(read):
    assert prices(read("roundId,time,price\n9,{b},2\n10,{b},3\n8,{a},1")) == ["1", "2", "3"]


def test_dropping_a_repeat_never_changes_the_last_price_of_its_second(read):
    assert prices(read("{a},1\n{a},2\n{a},1\n{b},1")) == ["2", "1", "1"]


def test_only_overlapping_phases_get_a_notice(read):
    header = "time,price,phaseId\n"
    assert "--where phaseId=2" in read(header + "{a},1,1\n{c},1,1\n{b},1,2").notices[1]
    assert len(read(header + "{a},1,1\n{b},1,1\n{c},1,2").notices) == 1


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("clocks", "utc"),
    [
        ("00:30 01:00 01:30 01:00 01:30 02:00", "04:30 05:00 05:30 06:00 06:30 07:00"),
        ("00:00 01:00 01:00 02:00", "04:00 05:00 06:00 07:00"),
    ],
)
def test_the_repeated_hour_is_placed_by_the_order_of_the_rows(read, clocks, utc, direction):
    cells = [f"2024-11-03 {clock}" for clock in clocks.split()][::direction]
    found = read(with_times(cells), timezone="America/New_York")
    assert times(found) == [f"2024-11-03T{clock}:00Z" for clock in utc.split()]
    assert prices(found)[::direction] == sorted(prices(found))


def test_a_lone_row_in_the_repeated_hour_gets_a_notice(read):
    found = read(with_times(["2024-11-03 01:30"]), timezone="America/New_York")
    assert times(found) == ["2024-11-03T05:30:00Z"]
    assert "the hour that the clocks repeat" in found.notices[1]


@pytest.mark.parametrize(
    ("text", "overrides", "price", "seconds"),
    [
        ("{a},2,4,1,3,9\n{b},3,4,1,2,9", {}, "3", 60),
        ("{a};1.501;1.502,5;1.500;1.501,5\n{b};1.501,5;1.503;1.501;1.502", {}, "1501.5", 60),
        ("{a},1,4,2,3,9\n{b},1,4,3,2,9", {}, "3", 60),
        ("time,open,close\n{a},2,3\n{b},3,2", {"price_column": "open"}, "2", 0),
        ("close_time,open,close\n{a},2,3\n{b},3,2", {}, "3", 0),
        ("open_time,close,close_time\n{a},3,{b}\n{b},2,{c}", {}, "3", 60),
        ("timeOpen;close;timestamp\n{a};3;{b}\n{b};2;{c}", {"time_column": "timestamp"}, "3", 0),
        ("time,price\n{a},3\n{b},2", {}, "3", 0),
        ("Date,Close\n2024-01-01,3\n2024-02-01,2\n2024-03-01,2", {}, "3", 31 * 86400),
        ("Date,Close\n2024-03-31,3\n2024-04-01,2", {"timezone": "Europe/Paris"}, "3", 86400),
        (
            '"Date","Price","Open","High","Low","Vol.","Change %"\n'
            '"Mar 18, 2024","1,210.5","1,200.5","1,220.0","1,190.0","1.2K","0.83%"\n'
            '"Mar 15, 2024","1,200.5","1,190.5","1,220.0","1,190.0","1.1K","0.84%"\n'
            '"Mar 14, 2024","1,190.5","1,190.5","1,220.0","1,190.0","","0.00%"',
            {},
            "1190.5",
            86400,
        ),
    ],
)
def test_a_candle_counts_from_its_end_only_if_stamped_at_its_start(
    read, text, overrides, price, seconds
):
    found = read(text, **overrides)
    assert (prices(found)[0], found.candle_seconds) == (price, seconds)


def test_scaling_keeps_every_digit(read):
    found = read(with_prices(["1234567890123456789012345678901"]), decimals=18)
    assert prices(found) == ["1234567890123.456789012345678901"]


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.dictionaries(
        st.integers(10**9, 4 * 10**9),
        st.integers(0, 10**12).map(Decimal) | st.decimals(-(10**9), 10**9, places=18),
        min_size=1,
    )
)
def test_what_cadence_saves_reads_back_without_flags(read, history):
    lines = [
        f"{datetime.fromtimestamp(time, UTC):%Y-%m-%dT%H:%M:%SZ},{price:.18f}"
        for time, price in history.items()
    ]
    assert list(read("\n".join(["updated_at,price", *lines])).updates) == sorted(history.items())


CELLS = ["", "time", "price", "close", "#", '"', "0", "1,234", "2.5", "1e9", "12:00", "1/2/24"]


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(st.lists(st.sampled_from([*CELLS, "{a}", "Mar 5 2024"]), max_size=6), max_size=5),
    st.sampled_from(",;\t "),
)
def test_any_jumble_gives_finite_ordered_updates_or_a_message(read, table, separator):
    try:
        found = read("\n".join(map(separator.join, table)))
    except InputError:
        return
    assert found.updates and all(update.price.is_finite() for update in found.updates)
    assert times(found) == sorted(times(found))
