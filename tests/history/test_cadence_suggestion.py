"""The suggested heartbeat and deviation, on feeds whose settings are known."""

import json
import random
from decimal import Decimal
from itertools import accumulate

import pytest
import yaml

from oracle_watchdog.config.feed import FeedSettings
from oracle_watchdog.core.market import FX, Market
from oracle_watchdog.core.observations import Update
from oracle_watchdog.history.cadence.statistics import measure
from oracle_watchdog.history.cadence.suggestion import suggest
from oracle_watchdog.tables.saved import as_csv
from oracle_watchdog.tables.series import Layout, read_series
from tests.history.made_up_feeds import DAY, HOUR, START, kinds, relayed
from tests.support.process import cli

RAW = Layout(decimals=8)


def settings(updates):
    return tuple(suggest(updates, None).record().values())


def stepped(steps):
    """Each step is the seconds waited and the ratio moved, down and up by turns."""
    updates = [Update(START, Decimal(100))]
    for n, (seconds, move) in enumerate(steps):
        time, price = updates[-1]
        moved = float(price) * (1 + move * (-1) ** n)
        updates.append(Update(time + seconds, Decimal(f"{moved:.8f}")))
    return updates


@pytest.mark.parametrize("kind", kinds(0))
def test_a_suggestion_is_right_or_withheld(kind):
    for seed in range(3):
        updates, heartbeat, deviation = kinds(seed)[kind]()
        found = settings(updates)
        assert found[0] in (heartbeat, None) and found[1] in (deviation, None), seed


@pytest.mark.parametrize(
    "kind",
    [
        *("both triggers", "heartbeat only", "deviation only", "outages", "fx weekends"),
        *("fx, deviation only", "stock hours", "heartbeat raised", "deviation lowered"),
    ],
)
def test_settings_that_show_are_recovered(kind):
    updates, *expected = kinds(0)[kind]()
    assert list(settings(updates)) == expected


@pytest.mark.parametrize(("beats", "expected"), [(1, None), (2, None), (3, None), (5, HOUR)])
def test_a_few_equal_gaps_prove_nothing(beats, expected):
    assert settings(stepped([(HOUR, 0.001)] * beats)) == (expected, None)


@pytest.mark.parametrize("heartbeat", [1, 27, 60, 90, 1200, HOUR, 23 * HOUR, DAY])
def test_lateness_is_not_part_of_the_heartbeat(heartbeat):
    chance, late = random.Random(1), min(heartbeat // 10, 90)
    steps = [(heartbeat + chance.randint(0, late), chance.gauss(0, 0.001)) for _ in range(60)]
    assert settings(stepped(steps)) == (heartbeat, None)


def test_skipped_beats_do_not_double_the_heartbeat():
    assert settings(stepped(([(HOUR, 0.001)] * 9 + [(2 * HOUR, 0.001)]) * 20)) == (HOUR, None)


def test_how_often_the_price_is_checked_is_not_a_heartbeat():
    chance = random.Random(1)
    waits = chance.choices([600, 1200, 1800], [88, 10, 2], k=300)
    steps = [(wait, 0.005 + chance.expovariate(1000)) for wait in waits]
    assert settings(stepped(steps)) == (None, 0.005)
    assert settings(stepped(steps[:150] + [(DAY, 0.001)] * 8 + steps[150:])) == (DAY, 0.005)


def test_a_change_too_recent_to_measure_withdraws_the_old_setting():
    chance = random.Random(1)
    beats = [(HOUR, 0.001)] * 50
    assert settings(stepped(beats + [(DAY, 0.001)] * 3))[0] is None
    moves = [edge * chance.uniform(1, 1.2) for edge in [0.005] * 80 + [0.01] * 6]
    assert settings(stepped([(chance.randint(60, 3000), move) for move in moves]))[1] is None


def test_a_price_that_moves_by_its_last_digit_shows_no_deviation():
    chance = random.Random(1)
    times = accumulate(1 + int(chance.expovariate(0.001)) for _ in range(200))
    updates = [Update(time, Decimal(("0.999", "1.000")[n % 2])) for n, time in enumerate(times)]
    assert settings(updates) == (None, None)


@pytest.mark.parametrize(
    ("name", "layout", "expected"),
    [
        ("chainlink_usdc_usd_2022-11*", RAW, (DAY, 0.0025)),
        ("chainlink_usdc_usd_2021*", RAW, (DAY, 0.0025)),
        ("chainlink_usdp*", RAW, (HOUR, None)),
        ("chainlink_usdn*", RAW, (DAY, 0.005)),
        ("chainlink_tusd*", RAW, (DAY, 0.003)),
        ("chainlink_eth*", Layout(), (HOUR, 0.005)),
        ("chainlink_luna*", Layout(decimals=18), (None, 0.02)),
        ("zircuit*", Layout(where=("feed=Api3",)), (None, 0.01)),
        ("zircuit*", Layout(where=("feed=Eoracle",)), (None, 0.01)),
        ("histdata*christmas*", Layout(timezone="America/New_York"), (60, None)),
        ("kraken*", Layout(), (None, None)),
    ],
)
def test_a_recorded_feed_gives_its_published_settings(recorded, name, layout, expected):
    (path,) = (recorded / "history").glob(name)
    assert settings(read_series(path, layout).known()) == expected


def test_an_outage_across_a_weekend_counts_for_its_open_time():
    updates = relayed(0, (HOUR, None, 12 * DAY), schedule=FX)
    kept = [update for update in updates if not 3 * DAY < update.time - START < 7 * DAY]
    found = measure(kept, HOUR, 1.2 * HOUR, Market(FX))
    assert found["stale_gaps"] == 1
    assert found["longest_seconds"] == pytest.approx(46.5 * HOUR, abs=HOUR)


def test_the_lines_paste_into_rules_and_closures_are_left_out(tmp_path):
    path = tmp_path / "fx.csv"
    path.write_text(as_csv(relayed(0, (HOUR, 0.005, 20 * DAY), schedule=FX)))
    unscheduled = cli("cadence", path)
    pasted = FeedSettings.model_validate(yaml.safe_load(unscheduled.stdout.split("\n\n")[1]))
    assert (pasted.heartbeat, pasted.deviation) == (HOUR, Decimal("0.005"))
    assert "recur like a market's closures" in unscheduled.stderr

    found = json.loads(cli("cadence", path, "--market=fx", "--heartbeat=1h", "--json").stdout)
    assert found["suggested"] == {"heartbeat_seconds": HOUR, "deviation_ratio": 0.005}
    assert (found["closures"], found["stale_gaps"]) == (3, 0)
