import json
from collections import Counter

import pytest

from tests.support.process import cli, json_lines
from tests.support.programs import ROOT

USDC = ["chainlink_usdc_usd_2022-11_2023-03.csv", "--heartbeat=24h", "--peg=1", "--decimals=8"]
KRAKEN = ["--reference=kraken_usdc_usd_1m_2023-03.csv", "--deviation=0.25%"]
T = 1_750_000_000


def replay(folder, *arguments):
    result = cli("replay", *arguments, "--json", cwd=folder)
    assert result.returncode == 0, result.stderr
    return json_lines(result.stdout)


def brief(lines):
    return [
        (x["time"], x["kind"], x["severity"] if x["status"] == "firing" else "resolved")
        for x in lines
    ]


def resolves(lines):
    return Counter(line["kind"] for line in lines if line["status"] == "resolved")


def csv(path, *rows):
    path.write_text("time,price\n" + "".join(f"{T + at},{price}\n" for at, price in rows))
    return path


def test_the_usdc_depeg_rings_when_it_turns_critical_and_each_time_it_doubles(recorded):
    lines = replay(recorded / "history", *USDC)
    assert [line["page"] for line in lines] == [False, True, True, True]
    assert brief(lines) == [
        ("2023-03-11T01:18:11Z", "DEPEG", "warning"),
        ("2023-03-11T03:20:23Z", "DEPEG", "critical"),
        ("2023-03-11T03:40:47Z", "DEPEG", "critical"),
        ("2023-03-11T06:48:23Z", "DEPEG", "critical"),
    ]


def test_the_market_shows_it_three_hours_earlier_and_39_episodes_are_six_alerts(recorded):
    lines = replay(recorded / "history", *USDC, *KRAKEN)
    assert brief(lines)[0] == ("2023-03-10T22:03:00Z", "DEPEG", "warning")
    incidents = Counter(kind for kind, _ in {(x["kind"], x["details"]["since"]) for x in lines})
    assert incidents == {"DEPEG": 1, "DELAYED": 3, "DIVERGED": 3}


def test_usdp_was_stale_once_in_14_months(recorded):
    lines = replay(
        recorded / "history", "chainlink_usdp_usd_2021_2022.csv", "--heartbeat=1h", "--decimals=8"
    )
    assert brief(lines) == [
        ("2022-05-01T02:10:07Z", "STALE", "critical"),
        ("2022-05-01T03:18:33Z", "STALE", "resolved"),
    ]


def test_eth_was_stale_four_times_and_never_delayed(recorded):
    flags = [
        "--heartbeat=1h",
        "--deviation=0.5%",
        "--reference=binance_eth_usdt_1m_2022-08-14_15.csv",
    ]
    lines = replay(recorded / "history", "chainlink_eth_usd_2021-05_2023-05.csv", *flags)
    assert (len(lines), resolves(lines)) == (8, {"STALE": 4})


@pytest.mark.parametrize(("name", "stale"), [("dst_2018-11", 3), ("christmas_2018", 5)])
def test_fx_hours_silence_every_recorded_closure(recorded, name, stale):
    flags = [f"histdata_eur_usd_1m_{name}.csv", "--heartbeat=30m", "--timezone=America/New_York"]
    assert resolves(replay(recorded / "history", *flags)) == {"STALE": stale}
    assert replay(recorded / "history", *flags, "--market=fx") == []


def test_nothing_fires_after_the_last_update_or_outside_the_reference(tmp_path):
    updates = csv(tmp_path / "u.csv", (0, 100), (4320, 100.1), (8640, 100.2))
    late = csv(tmp_path / "late.csv", (8641, 50), (99999, 50))
    early = csv(tmp_path / "early.csv", (400, 101), (460, 101))
    for reference in (late, early):
        assert (
            replay(
                tmp_path, updates, "--heartbeat=1h", "--deviation=0.5%", "--reference", reference
            )
            == []
        )


def test_settings_come_from_rules_and_flags_override_them(tmp_path):
    updates = csv(tmp_path / "u.csv", (0, 1), (4321, 0.994))
    flags = ["--rules", ROOT / "rules/ifa-base.yaml", "--feed", "ifa:USDT/USD"]
    lines = replay(tmp_path, updates, *flags)
    assert [(x["subject"], x["kind"]) for x in lines][::2] == [
        ("ifa:USDT/USD", k) for k in ("STALE", "DEPEG")
    ]
    assert replay(tmp_path, updates, *flags, "--heartbeat=2h", "--set", "depeg_warning=1%") == []


def test_the_report_is_one_page_with_no_outside_assets(tmp_path):
    updates = csv(tmp_path / "u.csv", (0, 1), (9000, 0.97), (9100, 1))
    replay(tmp_path, updates, "--heartbeat=1h", "--peg=1", "--feed=<b>x", "--report=r.html")
    page = (tmp_path / "r.html").read_text()
    assert "2 incidents" in page and "<polyline" in page and "&lt;b&gt;x" in page
    assert "http" not in page and "<script" not in page


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "needs --heartbeat"),
        (["--heartbeat=1h", "--deviation=0.5"], "needs a unit"),
        (["--heartbeat=1h", "--market=nyse"], "--market takes"),
        (["--heartbeat=1h", "--report=u.csv"], "also an input"),
        (["--heartbeat=1h", "--reference=nope.csv"], "nope.csv: cannot read it"),
        (["--hartbeat=1h"], "No such option"),
    ],
)
def test_bad_input_exits_3(tmp_path, flags, cause):
    result = cli("replay", csv(tmp_path / "u.csv", (0, 1), (60, 1)), *flags, cwd=tmp_path)
    assert result.returncode == 3
    assert cause in result.stderr


def test_cadence_advises_from_the_longest_interval_or_the_heartbeat(tmp_path):
    updates = csv(tmp_path / "u.csv", (0, 1), (100, 1), (300, 1), (1300, 1))
    found = json.loads(cli("cadence", updates, "--heartbeat=150", "--json").stdout)
    assert [found[f"{n}_seconds"] for n in ("shortest", "median", "mean", "p99", "longest")] == [
        100,
        200,
        433.3,
        1000,
        1000,
    ]
    assert (found["count"], found["heartbeat_breaches"], found["max_price_age_seconds"]) == (
        4,
        2,
        1500,
    )
    assert "advised MAX_PRICE_AGE  5400 s" in cli("cadence", updates, "--heartbeat=1h").stdout


def test_layout_flags_reach_each_file_separately(tmp_path):
    (tmp_path / "u.csv").write_text(f"time,coin,price\n{T},A,100\n{T},B,7\n{T + 900},A,100\n")
    (tmp_path / "r.csv").write_text(f"time,x,y\n{T + 400},1000,900\n{T + 800},1000,900\n")
    flags = ["--reference=r.csv", "--reference-price-column=y", "--reference-decimals=1"]
    lines = replay(tmp_path, "u.csv", "--heartbeat=1h", "--deviation=1%", "--where=coin=A", *flags)
    assert [(x["kind"], x["details"]["price"], x["details"]["reference"]) for x in lines] == [
        ("DELAYED", "100", "90")
    ]


@pytest.mark.parametrize(("hole", "kinds"), [(86400, {"STALE", "JUMP"}), (30 * 86400, {"STALE"})])
def test_prices_are_compared_across_a_stall_but_not_across_missing_weeks(tmp_path, hole, kinds):
    lines = replay(tmp_path, csv(tmp_path / "feed.csv", (0, 100), (hole, 200)), "--heartbeat=1h")
    assert {line["kind"] for line in lines} == kinds


def replay_a_fall(folder, market_after, *, every=300, candles=False, lasts=3600, venues=1):
    """The feed falls from 100 to 70 just after a row of the reference, and goes on updating."""
    feed = csv(folder / "u.csv", (0, 100), (1810, 70), (1900, 70.1), (1810 + lasts, 70))
    rows = [(at, market_after if at > 1810 else 100) for at in range(0, 9000, every)]
    flags = ["--heartbeat=1h", "--deviation=0.5%"]
    for venue in range(venues):
        market = csv(folder / f"{venue}.csv", *((at - every * candles, p) for at, p in rows))
        if candles:
            market.write_text(market.read_text().replace("price", "close"))
        flags.append(f"--reference={market}")
    return replay(folder, feed, *flags)


@pytest.mark.parametrize("changes", [{}, {"every": 900}, {"candles": True}, {"venues": 3}])
def test_a_crash_that_the_next_row_confirms_does_not_page(tmp_path, changes):
    jump, *rest = replay_a_fall(tmp_path, 70, **changes)
    assert (jump["kind"], "The market agrees" in jump["summary"]) == ("JUMP", True)
    assert not any(line["page"] for line in (jump, *rest))


@pytest.mark.parametrize(
    ("changes", "opinion"),
    [
        ({}, "The market disagrees"),
        ({"candles": True}, "The market disagrees"),
        ({"venues": 3}, "The market disagrees"),
        ({"every": 3600}, "No reference confirms it"),
        ({"lasts": 120}, "No reference confirms it"),
    ],
)
def test_a_fall_that_no_row_confirms_pages_as_of_when_it_appeared(tmp_path, changes, opinion):
    jump = next(line for line in replay_a_fall(tmp_path, 100, **changes) if line["kind"] == "JUMP")
    assert (jump["time"], jump["severity"]) == ("2025-06-15T15:36:50Z", "critical")
    assert jump["page"] and opinion in jump["summary"]


def test_a_spike_that_is_gone_before_the_next_row_still_pages_once(tmp_path):
    feed = csv(tmp_path / "u.csv", (0, 100), (1810, 70), (1900, 100), (5000, 100))
    market = csv(tmp_path / "r.csv", *((at, 100) for at in range(0, 9000, 300)))
    lines = replay(tmp_path, feed, "--heartbeat=1h", "--deviation=0.5%", "--reference", market)
    assert brief(line for line in lines if line["page"]) == [
        ("2025-06-15T15:36:50Z", "JUMP", "critical")
    ]
