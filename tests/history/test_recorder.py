"""The history stays bounded, costs nothing while nothing changes, and survives failing writes."""

import asyncio
import sqlite3
import threading
from collections import deque
from contextlib import closing
from math import inf

from oracle_watchdog.agent import recorder
from oracle_watchdog.state import database, history
from oracle_watchdog.state.history_writer import Batch, HistoryWriter, Roster
from oracle_watchdog.state.store import RETENTION_SECONDS, Store

HOUR = 3600


def rows(feed, table):
    with database.snapshot(feed.path) as connection:
        return connection.execute(f"SELECT count(*) FROM history_{table}").fetchone()[0]


async def test_a_feed_in_which_nothing_changes_adds_no_row(record):
    feed = record(1)
    feed.market(1)
    feed.publish(0, 1)
    feed.read(0)
    await feed.flush()
    before = rows(feed, "notes"), rows(feed, "watches")
    for at in range(1, 200):
        feed.read(at)
    await feed.flush()
    assert (rows(feed, "notes"), rows(feed, "watches")) == before


async def test_folding_into_hours_keeps_the_totals_the_spikes_and_the_last_price(record):
    feed = record(1, deviation="0.5%")
    feed.market(100)
    for at in range(0, HOUR, 5):
        feed.publish(at, {1000: 90, 2000: 110}.get(at, 100))
        feed.read(at)
    feed.fail(HOUR)
    feed.read(HOUR + 500)
    feed.read(2 * HOUR)
    names = ("fresh", "unwatched", "accuracy_ratio", "updates", "reactions", "reaction_longest")
    exact = await feed.levels(2 * HOUR, *names)
    assert exact == (6695, 505, "0.998506", 720, 2, 5)

    feed.fail(3 * HOUR)
    feed.read(4 * HOUR)
    fresh, unwatched, *rest = await feed.levels(4 * HOUR, *names)
    assert (fresh, unwatched - 2 * HOUR, *rest) == exact
    assert rows(feed, "hours") == 2 and rows(feed, "notes") < 10
    with database.snapshot(feed.path) as connection:
        subject = history.subjects(connection)["o:X"]
        prices = history.read(connection, subject, 0, feed.wall()).prices
    assert {price for _, price in prices} == {90, 100, 110} and len(prices) < 40
    assert prices[-1] == (feed.start + 2 * HOUR, 100)


async def test_what_is_older_than_the_retention_goes_and_so_does_a_removed_feed(record):
    old = record(oracle={"feeds": {"X": {}, "Y": {}}})
    old.publish(0, 1)
    old.read(0)
    old.read(100)
    await old.stop()
    new = record(at=200)
    report = await new.report(5 * HOUR)
    assert [row["unwatched_seconds"] for row in report["feeds"]][1:] == [200]
    late = RETENTION_SECONDS + 5 * HOUR
    new.fail(late)
    new.store.subjects.staged["feed/o:Y"] = None
    assert await new.levels(late, "subject", "fresh", last=late) == ("o:X", 0)
    assert rows(new, "hours") == rows(new, "watches") == 0


def rename_notes(feed, old, new):
    with closing(sqlite3.connect(feed.path)) as connection:
        connection.execute(f"ALTER TABLE {old} RENAME TO {new}")


async def test_a_failing_write_is_logged_once_stops_no_transition_and_is_made_up(record, caplog):
    feed = record(peg=1)
    rename_notes(feed, "history_notes", "away")
    for at in (0, 100):
        feed.publish(at, "0.9")
        feed.read(at)
        await feed.flush()
    assert feed.store.error is None
    assert caplog.text.count("the history cannot be written") == 1
    rename_notes(feed, "away", "history_notes")
    feed.read(101)
    assert await feed.levels(101, "fresh", "updates", "incidents") == (101, 2, 1)


async def test_a_write_that_hangs_holds_up_no_transition_and_loses_nothing(record, monkeypatch):
    feed, release, write = record(peg=1), threading.Event(), HistoryWriter.write
    monkeypatch.setattr(HistoryWriter, "write", lambda *given: release.wait() and write(*given))
    feed.publish(0, "0.9")
    for at in (0, 50):
        feed.read(at)
        hanging = feed.recorder.flush()
        await asyncio.sleep(0)
    feed.store.record(feed.history.pop(), feed.wall())
    feed.store.commit(feed.wall())
    stored, is_hanging = feed.store.transitions_so_far(), not hanging.done()
    release.set()
    assert (stored, is_hanging) == ((1, []), True)
    await hanging
    assert await feed.levels(50, "fresh", "updates") == (50, 1)


async def test_what_could_not_be_kept_for_a_write_counts_as_unwatched(record, monkeypatch):
    monkeypatch.setattr(recorder, "_MAX_UNWRITTEN", 10)
    feed = record()
    feed.publish(0, 1)
    feed.read(0)
    await feed.flush()
    rename_notes(feed, "history_notes", "away")
    for at in range(1, 101):
        feed.publish(at, 1)
        feed.read(at)
    await feed.flush()
    rename_notes(feed, "away", "history_notes")
    for at in (100, 150):
        feed.read(at)
    assert await feed.levels(150, "fresh", "unwatched") == (50, 100)


async def test_a_damaged_history_does_not_prevent_a_start(record):
    feed = record()
    await feed.stop()
    with closing(sqlite3.connect(feed.path)) as connection:
        query = "SELECT rootpage FROM sqlite_master WHERE name = 'history_notes'"
        (page,) = connection.execute(query).fetchone()
    with feed.path.open("r+b") as file:
        file.seek(4096 * (page - 1))
        file.write(b"\xff" * 4096)
    with closing(Store(feed.path)) as store:
        assert store.load(store.pages) == {}


async def test_the_first_notes_are_written_at_once(record):
    feed = record()
    feed.publish(0, 1)
    feed.read(0)
    running = asyncio.create_task(feed.recorder.record_forever())
    await asyncio.sleep(0)
    running.cancel()
    await feed.recorder._write
    assert rows(feed, "watches") == 1


async def test_a_busy_agent_writes_less_often_and_its_report_waits_as_long(record):
    names = [f"F{number}" for number in range(120)]
    feed = record(oracle={"feeds": {name: {} for name in names}}, chain={"poll": "1s"})

    async def waits_for_a_write(at, updating):
        for name in updating:
            feed.publish(at, 1, name)
        feed.read(at)
        await feed.recorder.flush(may_skip=True)
        with database.snapshot(feed.path) as connection:
            return history.recorded_until(connection, "local", feed.wall() + 30) == feed.wall()

    assert await waits_for_a_write(0, names)
    assert not await waits_for_a_write(1, names[:1])


async def test_feeds_that_are_folded_together_each_keep_their_own_notes(record):
    names = [f"F{number}" for number in range(130)]
    feed = record(oracle={"feeds": {name: {} for name in names}}, heartbeat="24h")
    for at in (0, 100, 200):
        for number, name in enumerate(names):
            if number % 3 >= at // 100:
                feed.publish(at, 100 + number + at / 1000, name)
        feed.read(at)
    await feed.flush()
    feed.read(4 * HOUR)
    # One write folds only a share of them.
    for _ in range(3):
        await feed.flush()
    report = {row["subject"]: row for row in (await feed.report(4 * HOUR))["feeds"]}
    with database.snapshot(feed.path) as connection:
        subjects = history.subjects(connection)
        for number, name in enumerate(names):
            row, notes = report[f"o:{name}"], history.notes(connection, subjects[f"o:{name}"], inf)
            assert (row["updates"], row["fresh_seconds"]) == (1 + number % 3, 4 * HOUR)
            prices = [value for _, topic, value in notes if topic == "price"]
            assert prices == [100 + number + number % 3 / 10]


def test_twenty_writes_fold_an_hour_of_any_number_of_feeds(tmp_path):
    Store(path := tmp_path / "state.db").close()
    roster = Roster(HOUR, {f"o:F{number}": ("local", "o") for number in range(3001)})
    with closing(HistoryWriter(path)) as writer:
        batch = Batch(deque([roster]))
        for _ in range(20):
            writer.write(batch, 4 * HOUR)
    with database.snapshot(path) as connection:
        assert {one.folded_until for one in history.subjects(connection).values()} == {2 * HOUR}
