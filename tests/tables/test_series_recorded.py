"""The importer on real exports, against facts worked out independently."""

from itertools import pairwise

import pytest

from oracle_watchdog.core.words import timestamp
from oracle_watchdog.errors import InputError
from oracle_watchdog.tables.series import Layout, read_series

PLAIN, RAW, NEW_YORK = Layout(), Layout(decimals=8), Layout(timezone="America/New_York")
PHASE_2 = Layout(decimals=8, where=("phaseId=2",))


@pytest.mark.parametrize(
    ("name", "layout", "count", "first", "low", "candle"),
    [
        ("history/chainlink_usdc_usd_2022-11*", RAW, 400, "2022-11-20T05:16:35", 0.88, 0),
        ("history/chainlink_usdc_usd_2021*", PHASE_2, 740, "2021-04-01T12:16:41", 0.999502, 0),
        ("history/chainlink_usdp*", RAW, 10087 - 1, "2021-09-23T03:45:08", 0.988876, 0),
        ("history/chainlink_eth*", PLAIN, 45034 - 8, "2021-05-11T18:41:49", 891.4547, 0),
        (
            "history/chainlink_luna*",
            Layout(decimals=18),
            2198,
            "2022-05-12T20:39:26",
            1.349966e-08,
            0,
        ),
        ("history/kraken*", PLAIN, 20934, "2023-03-01T00:00:00", 0.874, 60),
        ("history/binance*", PLAIN, 2880, "2022-08-14T00:00:00", 1874.11, 60),
        ("history/histdata*dst*", NEW_YORK, 18683, "2018-10-25T04:00:00", 1.12163, 60),
        ("history/histdata*christmas*", NEW_YORK, 16409, "2018-12-20T05:00:00", 1.13121, 60),
        ("exports/binance*", PLAIN, 200, "2022-08-14T00:00:00", 1971.75, 60),
        ("exports/histdata*", NEW_YORK, 200, "2018-01-01T22:00:00", 1.2003, 60),
        ("exports/dune*", PLAIN, 199, "2023-01-01T04:09:59", 0.999942, 0),
        ("exports/coingecko*", PLAIN, 199, "2018-10-05T00:00:00", 0.971688, 0),
        ("exports/cryptodatadownload*", PLAIN, 198, "2025-09-08T00:00:00", 1826.83, 86400),
        ("exports/kraken*", PLAIN, 200, "2023-01-01T00:00:00", 16490.76, 60),
        ("exports/yfinance*", PLAIN, 197, "2024-12-30T00:00:00", 1.042427, 60),
    ],
)
def test_a_real_export_gives_its_known_rows(recorded, name, layout, count, first, low, candle):
    (path,) = recorded.glob(name)
    found = read_series(path, layout)
    assert len(found.updates) == count
    assert timestamp(found.updates[0].time) == first + "Z"
    assert float(min(update.price for update in found.updates)) == pytest.approx(low, rel=1e-6)
    assert found.candle_seconds == candle


def test_the_weekend_of_the_clock_change_is_an_hour_longer(recorded):
    updates = read_series(
        recorded / "history/histdata_eur_usd_1m_dst_2018-11.csv", NEW_YORK
    ).updates
    gaps = [b.time - a.time for a, b in pairwise(updates)]
    assert [gap // 3600 for gap in gaps if gap > 1800] == [48, 49, 48]


def test_interleaved_phases_suggest_a_filter(recorded):
    found = read_series(recorded / "history/chainlink_usdc_usd_2021_2022.csv", RAW)
    assert "--where phaseId=2" in found.notices[1]


@pytest.mark.parametrize(
    ("name", "flag"),
    [
        ("history/chainlink_usdp_usd_2021_2022.csv", "--decimals"),
        ("exports/histdata_EURUSD_M1.csv", "--timezone"),
    ],
)
def test_a_real_export_that_needs_a_flag_asks_for_it(recorded, name, flag):
    with pytest.raises(InputError, match=flag):
        read_series(recorded / name)
