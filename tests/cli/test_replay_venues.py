"""Several `--reference` files, and the report's close-ups."""

import re

import pytest

from oracle_watchdog.cli.reference_options import options_by_file
from tests.support.process import cli, json_lines
from tests.support.rules import ADDRESS, NOWHERE, http_source, rules_for, write_rules

T = 1_750_000_000
FLAGS = ["u.csv", "--heartbeat=1h", "--deviation=0.5%", "--json"]


def write(path, rows):
    path.write_text("time,price\n" + "".join(f"{T + at},{price}\n" for at, price in rows))


@pytest.fixture
def replay(tmp_path):
    """Each venue stands at 100, and at its own price from 600 s on."""
    write(tmp_path / "u.csv", [(0, 100), (3000, 100)])

    def run(prices, *flags, every=60, until=3001):
        for number, price in enumerate(prices):
            times = range(0, 3001, every)
            write(
                tmp_path / f"{number}.csv", [(t, price if 600 <= t < until else 100) for t in times]
            )
        files = [f"--reference={number}.csv" for number in range(len(prices))]
        result = cli("replay", *FLAGS, *files, *flags, cwd=tmp_path)
        assert result.returncode == 0, result.stderr
        return [(x["kind"], x["details"]["reference"]) for x in json_lines(result.stdout)][:1]

    return run


def test_one_wrong_venue_is_outvoted_in_any_order_and_a_majority_is_believed(replay):
    assert replay([90]) == [("DELAYED", "90")]
    assert replay([90, 100, 100]) == replay([100, 100, 90]) == []
    assert replay([90, 100, 90]) == [("DELAYED", "90")]


def test_a_flash_in_every_venue_is_filtered_and_sparse_files_still_confirm_a_move(replay):
    assert replay([90] * 3, "--set=delay_hold=0", every=10, until=620) == []
    assert replay([90] * 3, "--set=delay_hold=0", every=600, until=620) == [("DELAYED", "90")]


@pytest.mark.parametrize("files", [1, 2])
def test_a_gross_error_does_not_wait_for_the_next_daily_fixing(tmp_path, files):
    write(tmp_path / "u.csv", [(hour * 3600, 100 if hour < 26 else 1000) for hour in range(40)])
    for number in range(files):
        write(tmp_path / f"{number}.csv", [(day * 86400 + number, 100) for day in range(4)])
    references = [f"--reference={number}.csv" for number in range(files)]
    lines = json_lines(cli("replay", *FLAGS, *references, cwd=tmp_path).stdout)
    wrong = [(line["status"], line["severity"]) for line in lines if line["kind"] == "DIVERGED"]
    assert wrong == [("firing", "critical")]


def test_the_rules_say_how_the_venues_are_combined(replay, tmp_path):
    oracle = {"type": "ifa", "address": ADDRESS, "feeds": {"X": {"heartbeat": "1h"}}}
    references = {"X": {"method": "mean", "outlier": "5%", "sources": [http_source()] * 3}}
    write_rules(tmp_path / "r.yaml", rules_for(NOWHERE, oracle, references=references))
    assert replay([100, 100, 103], "--rules=r.yaml") == [("DELAYED", "101")]


@pytest.mark.parametrize(
    ("flags", "code", "text"),
    [
        ("--reference raw.csv --reference-decimals 3 --reference u.csv", 0, "at least 2"),
        ("--reference u.csv --reference raw.csv", 3, "raw.csv: the prices are integers"),
        ("--reference u.csv --reference ./u.csv", 3, "given twice"),
        (
            "--reference u.csv --reference raw.csv --report raw.csv" + " --reference-decimals=0",
            3,
            "also an input",
        ),
        ("--reference u.csv --reference raw.csv" + " --reference-decimals=0" * 3, 3, "3 times"),
    ],
)
def test_each_file_is_read_and_checked_by_itself(replay, tmp_path, flags, code, text):
    write(tmp_path / "raw.csv", [(0, 100_000), (60, 100_001)])
    result = cli("replay", *FLAGS, *flags.split(), cwd=tmp_path)
    assert result.returncode == code and text in result.stderr


@pytest.mark.parametrize(
    ("line", "zones"),
    [
        ("file A file", ["A", None]),
        ("file A file B", ["A", "B"]),
        ("A file file B", ["A", "B"]),
        ("A file file", ["A", "A"]),
        ("file file A", ["A", "A"]),
        ("file file A B", ["A", "B"]),
        ("file A B", ["B"]),
    ],
)
def test_an_option_belongs_to_the_file_before_it_or_to_all(line, zones):
    values = {"reference_timezone": [word for word in line.split() if word != "file"]}
    order = ["reference" if word == "file" else "reference_timezone" for word in line.split()]
    assert [own["reference_timezone"] for own in options_by_file(values, order)] == zones


def test_each_incident_has_a_close_up_and_each_badge_stands_beside_its_own_text(tmp_path):
    rows = [(0, 1), (60, 0.99), (120, 0.97), (180, 0.96), (240, 1), (300, 1), (9000, 1)]
    write(tmp_path / "u.csv", rows)
    flags = ["--heartbeat=1h", "--peg=1", "--set=clear_after=0", "--report=r.html"]
    assert cli("replay", "u.csv", *flags, cwd=tmp_path).returncode == 0
    _, depeg, stale = (tmp_path / "r.html").read_text().split("<article")
    told = re.findall(r'"tag">(\w+)<.*?price (\S+)', depeg, re.DOTALL)
    assert told[:2] == [("critical", "0.96"), ("warning", "0.99")]
    assert "No update for 2h 25m" in stale
    assert depeg.count("<svg") == stale.count("<svg") == 1
