"""Files that hold several feeds, and files that only seem to."""

import random
import re
from itertools import pairwise

import pytest

from oracle_watchdog.errors import InputError
from tests.tables.conftest import NOON, prices

A, B = "0x" + "a1" * 20, "0x" + "b2" * 20


def table(name, rows):
    return f"time,{name},price\n" + "".join(f"{NOON + t},{v},{p}\n" for t, v, p in sorted(rows))


def one_stalls(name, healthy, stalling):
    """Two hourly feeds. The second is silent from hour 10 to hour 20."""
    hours = [hour for hour in range(48) if not 10 < hour < 20]
    rows = [(3600 * hour, healthy, 1.5) for hour in range(48)]
    return table(name, rows + [(3600 * hour + 700, stalling, 1.5) for hour in hours])


@pytest.mark.parametrize(
    ("name", "healthy", "stalling"),
    [
        ("blockchain", "ethereum", "zksync"),
        ("contract_address", A, B),
        ("chainId", "1", "8453"),
        ("arg__symbol", "X", "Y"),
        ("price_feed", "X", "Y"),
        ("Netz", "Haupt", "Neben"),
        ("cadena", A, B),
        ("feed_index", "1", "2"),
        ("pool_id", "1", "2"),
        ("price_account", "Gnt27", "JBu1A"),
    ],
)
def test_two_feeds_are_refused_and_the_advice_shows_the_stall(read, name, healthy, stalling):
    text = one_stalls(name, healthy, stalling)
    with pytest.raises(InputError, match=re.escape(f"--where {name}={stalling}")):
        read(text)
    updates = read(text, where=(f"{name}={stalling}",)).updates
    assert max(new.time - old.time for old, new in pairwise(updates)) == 10 * 3600
    assert len(read(text, where=(f"{name}=*",)).updates) == 48 + 39


@pytest.mark.parametrize(("one", "other"), [("x", "y"), ("7", "9")])
def test_under_any_name_feeds_are_told_apart_by_their_prices(read, one, other):
    pick = random.Random(1).choice
    rows = [(t * t, *pick([(one, 1.5), (other, 2000.5)])) for t in range(60)]
    with pytest.raises(InputError, match="--where k="):
        read(table("k", rows))


def test_a_column_without_a_name_is_given_by_its_number(read):
    text = "{a},ETH/USD,2.5\n{a},BTC/USD,7.5\n{b},ETH/USD,3.5\n"
    with pytest.raises(InputError, match="--where 2="):
        read(text)
    assert prices(read(text, where=("2=eth/usd",))) == ["2.5", "3.5"]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("transmitter", [A, B]),
        ("from_address", [A, B]),
        ("feed_latency", ["3", "4"]),
        ("quote", ["1", "1.6"]),
        ("oracle_price", ["100000000", "99990000"]),
        ("side", ["buy", "sell"]),
        ("trades", ["1", "2", "3"]),
        ("contract_address", [A, A.upper()]),
        ("blockchain", ["ethereum", ""]),
    ],
)
def test_what_varies_within_one_feed_does_not_split_it(read, name, values):
    found = read(table(name, [(3600 * n, values[n % len(values)], 1.5) for n in range(48)]))
    assert (len(found.updates), found.notices[1:]) == (48, [])


def test_a_label_that_lasts_for_runs_of_rows_does_not_split_the_feed(read):
    rows = [(3600 * n, ("asia", "europe", "america")[n // 8 % 3], 1.5) for n in range(96)]
    assert len(read(table("session", rows)).updates) == 96


def test_a_label_that_proves_nothing_gets_a_notice(read):
    pick = random.Random(1).choice
    found = read(table("note", [(3600 * n, pick(["late", "fine"]), 1.5) for n in range(48)]))
    assert "are taken as one feed" in found.notices[1]


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("phaseId", 1, 2), ("contract_address", A, B), ("roundId", 2**64, 2**65)],
)
def test_an_aggregator_counts_until_its_successor_begins(read, name, old, new):
    rows = [(3600 * hour, old, 1.5) for hour in range(52)]
    rows += [(3600 * hour + 5, new, 2.5) for hour in range(49, 100)]
    assert prices(read(table(name, rows))) == ["1.5"] * 50 + ["2.5"] * 51


def test_feeds_whose_updates_land_minutes_late_still_show_their_own_beats(read):
    late = random.Random(1).randrange
    rows = [(3600 * hour + late(600), net, 1.5) for hour in range(48) for net in ("Haupt", "Neben")]
    with pytest.raises(InputError, match="--where Netz="):
        read(table("Netz", rows))


@pytest.mark.parametrize(
    ("round_of", "is_mixed"), [(lambda n: n // 2 + 900 * (n % 2), True), (lambda n: n % 20, False)]
)
def test_round_numbers_show_feeds_that_no_column_names(read, round_of, is_mixed):
    found = read(table("roundId", [(1000 * n, round_of(n), 1.5) for n in range(48)]))
    assert any("mixes feeds" in notice for notice in found.notices) == is_mixed
