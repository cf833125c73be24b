"""JSON in the shapes that charts, query services and exchanges answer with."""

import json
import re

import pytest

from oracle_watchdog.errors import InputError
from tests.tables.conftest import NOON, prices, rows

TWO_ROWS = [(NOON, "2.5"), (NOON + 60, "3.25")]
CHARTS = {
    "coingecko": """{"prices": [[{a}000, 2.5], [{b}000, 3.25]],
        "market_caps": [[{a}000, 9e9], [{b}000, 9e9]],
        "total_volumes": [[{a}000, 7], [{b}000, 7]]}""",
    "dune": """{"query_id": 1, "submitted_at": "2024-04-01T00:00:00Z", "result": {"rows": [
        {"block_time": "2024-03-15 12:00:00.000 UTC", "price": 2.5, "seen": [1999000000]},
        {"block_time": "2024-03-15 12:00:30.000 UTC", "price": null},
        {"price": 3.25, "block_time": "2024-03-15 12:01:00.000 UTC"}],
        "metadata": {"column_names": ["block_time", "price"], "row_count": 3}}}""",
    "defillama": """{"coins": {"coingecko:x": {"symbol": "X",
        "prices": [{"timestamp": {a}, "price": 2.5}, {"timestamp": {b}, "price": 3.25}]}}}""",
    "lines": '{"time": {a}, "price": 2.5}\n\n{"time": {b}, "price": "3.25"}\n',
    "lines of lists": "[{a}, 2.5]\n[{b}, 3.25]",
    "pages": '{"rows": [{"t": {a}, "usd": 2.5}]}\n{"rows": [{"t": {b}, "usd": 3.25}]}',
    "nested": '[{"args": {"current": 2.5, "updatedAt": {a}}}, '
    '{"args": {"current": 3.25, "updatedAt": {b}}}]',
    "keyed": '{"{a}": 2.5, "{b}": 3.25}',
    "keyed rows": '{"r": {"2024-03-15T12:00": {"NGN": 2.5}, "2024-03-15T12:01": {"NGN": 3.25}}}',
    "pandas": '{"time": {"0": {a}000, "1": {b}000}, "price": {"0": 2.5, "1": 3.25}}',
    "split": '{"columns": ["time", "fee", "price"], "data": [[{a}, 1, 2.5], [{b}, 1, 3.25]]}',
}
CANDLES = {
    "binance": '[[{a}000,"2","4","1","2.5","9",{b}000,"9"],'
    '[{b}000,"2.5","4","2","3.25","9",{c}000,"9"]]',
    "coinbase": "[[{b},2,4,2.5,3.25,9],[{a},1,4,2,2.5,9]]",
    "kraken": """{"error": [], "result": {"last": {b}, "XETHZUSD":
        [[{a},"2","4","1","2.5","2.2","9",3], [{b},"2.5","4","2","3.25","3","9",3]]}}""",
    "kucoin": '{"data":[["{b}","2.5","3.25","4","2","9"],["{a}","2","2.5","4","1","9"]]}',
    "bitstamp": """{"data": {"pair": "ETH/USD", "ohlc": [
        {"close": "2.5", "high": "4", "low": "1", "open": "2", "timestamp": "{a}"},
        {"close": "3.25", "high": "4", "low": "2", "open": "2.5", "timestamp": "{b}"}]}}""",
    "tradingview": '{"s":"ok","t":[{a},{b}],"o":[2,2.5],"h":[4,4],"l":[1,2],"c":[2.5,3.25]}',
    "yahoo": """{"chart": {"result": [{"meta": {"regularMarketTime": {c}, "validRanges": ["1d"]},
        "timestamp": [{a}, {b}], "indicators": {"quote": [{"close": [2.5, 3.25], "open": [2, 2.5],
        "high": [4, 4], "low": [1, 2]}], "adjclose": [{"adjclose": [1, 1]}]}}], "error": null}}""",
}


@pytest.mark.parametrize("name", CHARTS | CANDLES)
def test_the_same_rows_are_found_in_any_shape(read, name):
    found = read((CHARTS | CANDLES)[name])
    assert (rows(found), found.candle_seconds) == (TWO_ROWS, 60 if name in CANDLES else 0)


def test_every_digit_is_kept(read):
    found = read('[{"time": {a}, "price": 1.000000000000000001}]', "utf-16")
    assert prices(found) == ["1.000000000000000001"]


@pytest.mark.parametrize("indent", [None, 1])
def test_a_document_of_many_chunks_loses_no_row(read, indent):
    listed = [{"time": NOON + n, "price": n + 0.5, "pad": "x" * 90} for n in range(5000)]
    found = read(json.dumps({"result": {"rows": listed}}, indent=indent))
    assert rows(found) == [(row["time"], str(row["price"])) for row in listed]


@pytest.mark.parametrize(
    ("text", "choice"),
    [
        ('{"x": [[{a}, 1.5], [{b}, 1.5]], "y": [[{a}, 2.5], [{b}, 3.25]]}', "series=y"),
        ('[{"p": [[{a}, 1.5], [{b}, 1.5]]}, {"p": [[{a}, 2.5], [{b}, 3.25]]}]', "series=2"),
    ],
)
def test_several_series_are_never_merged(read, text, choice):
    with pytest.raises(InputError, match=f"--where {choice}"):
        read(text)
    assert rows(read(text, where=(choice,))) == TWO_ROWS


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ('{"next_uri": "x", "rows": [[{a}, 2.5], [{b}, 3.25]]}', "one page of a longer result"),
        ('{"rows": [[{a}, 2.5], [{b}, 3.25], [{c}, 3', "cut off"),
    ],
)
def test_a_part_of_a_result_says_so(read, text, notice):
    found = read(text)
    assert rows(found) == TWO_ROWS
    assert notice in found.notices[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"status": {"error_message": "Rate limit"}}', "it says 'Rate limit'"),
        ("[]", "found no rows"),
        ("[[{a}, 2.5],\n[{b}, oops],\n[{c}, 1]]", ":2: not valid JSON"),
        ("[" * 5000, "nested too deeply"),
        ('[{"time": {a}, "price": "abc"}]', "'abc' is not a finite number"),
    ],
)
def test_bad_json_is_refused_with_its_cause(read, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text)


@pytest.mark.parametrize("name", ["dune", "yahoo", "pandas", "keyed rows"])
def test_json_damaged_anywhere_gives_updates_or_a_message(read, name):
    text = (CHARTS | CANDLES)[name]
    for at in range(len(text)):
        for damaged in (text[:at], text[:at] + text[at + 1 :]):
            try:
                assert read(damaged).updates
            except InputError as error:
                assert "\n" not in str(error)


def test_krakens_list_of_errors_is_quoted(read):
    with pytest.raises(InputError, match="it says 'EQuery:Unknown asset pair'"):
        read('{"error": ["EQuery:Unknown asset pair"]}')
