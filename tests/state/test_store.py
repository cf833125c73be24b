import sqlite3
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import pytest

from oracle_watchdog.core.alerts import Transition
from oracle_watchdog.core.cursor import Cursor
from oracle_watchdog.errors import InputError
from oracle_watchdog.state import database
from oracle_watchdog.state.store import RETENTION_SECONDS, Store
from tests.support.timeline import Timeline, brief


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state.db"


def sql(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def restart(path, old, new, at):
    with closing(Store(path)) as store:
        store.subjects.staged |= {monitor.key: monitor.saved() for monitor in old.engine.monitors}
        store.commit(0)
    with closing(Store(path)) as store:
        new.readings = old.readings
        return brief(new.engine.start(store.load(store.subjects), new.moment(at)))


def test_an_open_alert_is_neither_repeated_nor_resolved_without_a_healthy_read(path):
    old, new = Timeline(), Timeline()
    old.publish(0, 1)
    old.read(5000)
    assert restart(path, old, new, 5100) + new.fail(5100) + new.read(5101) == []
    assert new.alert("STALE").started == old.alert("STALE").started
    new.publish(5102, 1)
    assert new.read(5102) == ["STALE resolved"]


def test_a_hold_timer_resumes(path):
    old, new = Timeline(1, deviation="0.5%"), Timeline(1, deviation="0.5%")
    old.publish(0, 100)
    for feed in (old, new):
        feed.market(101)
    old.read(400)
    restart(path, old, new, 600)
    assert [new.read(at) for at in (600, 701)] == [[], ["DELAYED warning"]]


def test_the_past_of_another_contract_is_not_applied(path):
    old, new = Timeline(), Timeline(id="ab" * 32)
    old.publish(0, 1)
    old.read(0)
    restart(path, old, new, 1)
    new.publish(1, 2000)
    assert new.read(1) == []


def test_a_version_1_file_opens_whole(path):
    sql(path, (Path(__file__).parent / "state-v1.sql").read_text())
    with closing(Store(path)) as store:
        feed = store.load(store.subjects)["feed/o:F0"]
        assert feed.lifecycle.alerts["DEPEG"].severity == "critical"
        assert feed.memory.updates[-1].price == Decimal("0.97")
        assert store.load(store.subjects)["oracle/o"].memory.spending
        assert [cursor.number for cursor in store.load(store.cursors).values()] == [4]
        assert [page.key for page in store.load(store.pages).values()] == ["DEPEG/o:F0"]
        assert [message.reason for message in store.load(store.outbox).values()] == ["new"]
        assert [record["kind"] for record in store.recent] == ["DEPEG"]
        assert store.silences(0)[0].kinds == ["JUMP"]


def test_an_older_file_is_migrated_and_keeps_its_rows(path, monkeypatch):
    with closing(Store(path)) as store:
        store.cursors.staged["c"] = Cursor(5, 1, seen={5: ("0x", 1)})
        store.commit(0)
    monkeypatch.setattr(database, "MIGRATIONS", [*database.MIGRATIONS, "CREATE TABLE later (x)"])
    with closing(Store(path)) as store:
        assert store.load(store.cursors) == {"c": Cursor(5, 1, seen={5: ("0x", 1)})}
    sql(path, "SELECT * FROM later")


def damage_a_page(path):
    with path.open("r+b") as file:
        file.seek(4096)
        file.write(b"\xff" * 4096)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: sql(path, "PRAGMA user_version = 99"), "newer release"),
        (lambda path: sql(path, "PRAGMA application_id = 7"), "another program"),
        (lambda path: sql(path, "INSERT INTO subjects VALUES ('k', '{')"), "unreadable"),
        (lambda path: path.write_text("my notes " * 99), "corrupt"),
        (damage_a_page, "corrupt"),
    ],
)
def test_a_file_that_is_not_ours_to_write_is_refused_by_name_and_left_alone(path, spoil, cause):
    Store(path).close()
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=f"state.db: .*{cause}"), closing(Store(path)) as store:
        store.load(store.subjects)
    assert path.read_bytes() == before


def test_a_second_agent_is_refused(path):
    with closing(Store(path)), pytest.raises(InputError, match="in use by another agent"):
        Store(path)


def test_old_history_is_pruned(path):
    feed = Timeline(peg=1)
    feed.publish(0, 2)
    feed.read(0)
    with closing(Store(path)) as store:
        for now in (10_000, 10_001 + RETENTION_SECONDS):
            store.record(Transition(now, "firing", feed.alert("DEPEG")), now)
            store.commit(now)
    with closing(Store(path)) as store:
        assert len(store.recent) == 1
