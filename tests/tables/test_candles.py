"""Candles under headers that the importer has never seen."""

from datetime import UTC, datetime

import pytest

from tests.tables.conftest import NOON, prices

DAY = 86400
CLOSES = [10.5, 11.25, 10.75, 9.5, 9.75, 10.25]


def candles(header, order, newest_first=False):
    lines = []
    for n, (opened, closed) in enumerate(zip([10.1, *CLOSES], CLOSES, strict=False)):
        start = NOON + n * DAY
        cells = {"t": start, "T": start + DAY - 1, "o": opened, "c": closed, "v": 1_700_000_000 + n}
        cells |= {"h": max(opened, closed) + 0.5, "l": min(opened, closed) - 0.5, "n": 3}
        cells["d"] = f"{datetime.fromtimestamp(start, UTC):%d.%m.%Y}"
        lines.append(",".join(str(cells[letter]) for letter in order))
    return "\n".join([header, *lines[:: -1 if newest_first else 1], ""])


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("open_time,o,h,l,c,v", "tohlcv"),
        ("c,h,l,n,o,t,v", "chlnotv"),
        ("Zeit,Eröffnung,Hoch,Tief,Schluss,Volumen", "tohlcv"),
        ("Fecha,Último,Apertura,Máximo,Mínimo", "dcohl"),
        ("日期,开盘,收盘,最高,最低,成交量", "dochlv"),
        ("Aika,Avaus,Ylin,Alin,Päätös,Loppu", "tohlcT"),
        ("ts,opening_price,high_price,low_price,trade_price", "tohlc"),
        ("Data,Zamkniecie", "dc"),
        ("open_time,price", "tc"),
        ("", "tochlv"),
        ("", "tvchlo"),
    ],
)
def test_the_close_is_found_and_counts_from_the_end(read, header, order, newest_first):
    found = read(candles(header, order, newest_first))
    assert (prices(found), found.candle_seconds) == (list(map(str, CLOSES)), DAY)


@pytest.mark.parametrize(
    ("overrides", "seconds"),
    [({"price_column": "e"}, DAY), ({"price_column": "b"}, 0), ({"time_column": "f"}, 0)],
)
def test_a_chosen_column_is_judged_by_its_place_in_the_candle(read, overrides, seconds):
    assert read(candles("a,b,x,y,e,f", "tohlcT"), **overrides).candle_seconds == seconds


@pytest.mark.parametrize("header", ["time,price,ask,bid,mid", "time,answer,max,min,median"])
def test_a_price_between_a_highest_and_a_lowest_is_not_always_a_candle(read, header):
    found = read(candles(header, "tchlo"))
    assert (prices(found), found.candle_seconds) == (list(map(str, CLOSES)), 0)
