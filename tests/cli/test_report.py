import csv
import io
import json
import sqlite3
from contextlib import closing

import pytest

from oracle_watchdog.history.level_tables import as_csv
from oracle_watchdog.history.service_levels import feed_levels, service_levels
from oracle_watchdog.state.store import Store
from oracle_watchdog.state.tally import Tally
from tests.support.process import cli
from tests.support.programs import ROOT

# The fixtures stay within it for a long time.
EVER = "--last=3650d"


def state(tmp_path, name):
    path = tmp_path / "state.db"
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.executescript((ROOT / f"tests/state/state-{name}.sql").read_text())
    return path


def summary(path):
    report = service_levels(path, 86400, 1_797_880_000)
    return [(row["subject"], row["fresh_ratio"], row["incidents"]) for row in report["feeds"]]


def test_a_released_file_gives_its_incidents_but_no_healthy_time_and_is_left_as_it_is(tmp_path):
    path = state(tmp_path, "v1-released")
    before = path.read_bytes()
    result = cli("report", "--state", path, "--json", EVER)
    assert [row["unwatched_seconds"] for row in json.loads(result.stdout)["feeds"]] == [
        315360000
    ] * 2
    assert "no history of 2 feed(s)" in result.stderr
    assert summary(path) == [("o:F0", None, 1), ("o:F1", None, 1)]
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


@pytest.mark.parametrize("name", ["v1", "v1-released"])
def test_the_migration_keeps_every_row(tmp_path, name):
    def dump():
        with closing(sqlite3.connect(path)) as connection:
            return set(connection.iterdump()), *connection.execute("PRAGMA user_version").fetchone()

    path = state(tmp_path, name)
    (old, _), report = dump(), summary(path)
    with closing(Store(path)) as store:
        assert store.load(store.subjects)["feed/o:F0"].lifecycle.alerts and store.load(store.pages)
    new, version = dump()
    assert old < new and version == 2
    assert summary(path) == report


def test_a_version_2_file_opens_whole(tmp_path):
    path = state(tmp_path, "v2")
    with closing(Store(path)) as store:
        assert store.load(store.subjects)["feed/o:F0"].lifecycle.alerts and len(store.recent) >= 3
    assert summary(path) == [("o:F0", "1", 1), ("o:F1", "1", 1)]


def test_the_table_the_csv_and_the_page_say_the_same(tmp_path):
    flags = ["--state", state(tmp_path, "v2"), EVER]
    line = cli("report", *flags, "--html", tmp_path / "r.html").stdout.splitlines()[-1]
    assert line.split()[:2] == ["o:F1", "100%"]
    row = list(csv.DictReader(io.StringIO(cli("report", *flags, "--csv").stdout)))[-1]
    assert (row["subject"], row["fresh_ratio"], row["updates"]) == ("o:F1", "1", "2")
    page = (tmp_path / "r.html").read_text()
    assert "o:F1" in page and "100%" in page and "<script" not in page and "http" not in page


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        *((name, f"'{name}") for name in ("=1+1", "+1", "-1", "@SUM(A1)", " =1", "1/2", "MAR1")),
        ("a;=1", "a;'=1"),
        ('ETH/USD, "b"', 'ETH/USD, "b"'),
    ],
)
def test_text_stays_text_in_a_spreadsheet(name, cell):
    names = dict.fromkeys(("subject", "chain", "oracle", "feed"), name)
    (row,) = csv.DictReader(io.StringIO(as_csv([names | feed_levels(Tally(), 0, 1, [])])))
    assert {row[column] for column in names} == {cell}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--state=none.db"], "no such state file"),
        (["--state=notes.txt"], "not a state file"),
        (["--state=empty.db"], "it is empty"),
        (["--state=state.db", "--last=0s"], "above zero"),
        (["--state=state.db", "--last=month"], "--last"),
        (["--state=state.db", "--json", "--csv"], "not both"),
        (["--state=state.db", "--html=state.db"], "also an input"),
    ],
)
def test_bad_input_exits_3(tmp_path, flags, cause):
    state(tmp_path, "v2")
    (tmp_path / "notes.txt").write_text("my notes " * 99)
    (tmp_path / "empty.db").touch()
    result = cli("report", *flags, cwd=tmp_path)
    assert result.returncode == 3 and cause in result.stderr
