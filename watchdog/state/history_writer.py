"""Writes the history and keeps it bounded, on a connection of its own.

It runs in a thread, and the outbox must never wait long for the file. So nearly every transaction
is one statement: between two, this thread might wait for the GIL while it holds the write lock.
"""

import sqlite3
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, takewhile
from pathlib import Path
from typing import Any, NamedTuple

from ..core.journal import Condition
from . import history
from .store import RETENTION_SECONDS
from .tally import HOUR, Topic, tally

# Notes are kept as they are for at least this long.
EXACT_SECONDS = 2 * HOUR
# An old SQLite takes 999 parameters.
_ROWS_A_STATEMENT = 190
_FOLDS_A_WRITE = 25
# Half SQLite's default, so that this connection, not the outbox's, waits for the disk to sync.
_CHECKPOINT_PAGES = 500


class Roster(NamedTuple):
    """What is watched from `time` on: each subject with its chain and oracle."""

    time: float
    subjects: Mapping[str, tuple[str, str]]


class Entry(NamedTuple):
    subject: str
    time: float
    topic: Topic
    value: Any
    # The timestamp that an update carries. One that is seen twice is stored once.
    stamp: float | None = None


@dataclass
class Batch:
    entries: deque[Roster | Entry] = field(default_factory=deque)
    # By chain and first poll: the last poll, and by when a running agent has written a later one.
    watches: dict[tuple[str, float], tuple[float, float]] = field(default_factory=dict)

    def clear(self) -> None:
        self.entries.clear()
        self.watches.clear()


class HistoryWriter:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._connection: sqlite3.Connection | None = None
        self._folded_until = 0.0

    def close(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None

    def write(self, batch: Batch, now: float) -> None:
        """Takes out of `batch` what has been written. Raises sqlite3.Error."""
        connection = self._connection = self._connection or self._connect()
        while batch.entries:
            first = islice(batch.entries, _ROWS_A_STATEMENT)
            entries = [*takewhile(lambda entry: isinstance(entry, Entry), first)]
            if isinstance(roster := batch.entries[0], Roster):
                _enrol(connection, roster)
            else:
                _insert(connection, entries)
            for _ in entries or [roster]:
                batch.entries.popleft()
        # Watches go last: they vouch that the entries before their end are all there.
        rows = [(*key, *ends) for key, ends in batch.watches.items()]
        connection.executemany("REPLACE INTO history_watches VALUES (?, ?, ?, ?)", rows)
        batch.watches.clear()
        self._fold_some(connection, (now - EXACT_SECONDS) // HOUR * HOUR)

    def _connect(self) -> sqlite3.Connection:
        target = f"{self._path.absolute().as_uri()}?mode=rw"
        connection = sqlite3.connect(
            target, uri=True, timeout=1, isolation_level=None, check_same_thread=False
        )
        connection.execute("PRAGMA synchronous = NORMAL")
        connection.execute(f"PRAGMA wal_autocheckpoint = {_CHECKPOINT_PAGES}")
        return connection

    def _fold_some(self, connection: sqlite3.Connection, until: float) -> None:
        if until == self._folded_until:
            return
        due = [s for s in history.subjects(connection).values() if s.folded_until < until]
        for subject in due[:_FOLDS_A_WRITE]:
            _fold(connection, subject, until)
        if len(due) <= _FOLDS_A_WRITE:
            connection.execute("DELETE FROM history_watches WHERE until < ?", (until,))
            self._folded_until = until


def _insert(connection: sqlite3.Connection, entries: Sequence[Iterable[object]]) -> None:
    given = ", ".join(["(?, ?, ?, ?, ?)"] * len(entries))
    connection.execute(
        "INSERT OR IGNORE INTO history_notes SELECT id, column2, column3, column4, column5 "
        f"FROM (VALUES {given}) CROSS JOIN history_subjects ON subject = column1",
        [*chain.from_iterable(entries)],
    )


def _enrol(connection: sqlite3.Connection, roster: Roster) -> None:
    """Doing it twice, after a failure, does no harm."""
    time, known = roster.time, history.subjects(connection).values()
    current = {s.subject: (s.chain, s.oracle) for s in known if s.until is None}
    # What an earlier run last noted says nothing of this one.
    connection.execute(
        "INSERT INTO history_notes SELECT id, ?, ?, ?, NULL FROM history_subjects "
        "WHERE until IS NULL AND subject != oracle",
        (time, Topic.CONDITION, Condition.UNWATCHED),
    )
    connection.executemany(
        "UPDATE history_subjects SET until = ? WHERE subject = ?",
        [(time, subject) for subject in current.keys() - roster.subjects.keys()],
    )
    connection.executemany(
        "INSERT INTO history_subjects VALUES (NULL, ?, ?, ?, ?, NULL, ?) ON CONFLICT (subject) "
        "DO UPDATE SET chain = excluded.chain, oracle = excluded.oracle, until = NULL",
        [
            (subject, *place, time, time // HOUR * HOUR)
            for subject, place in roster.subjects.items()
            if current.get(subject) != place
        ],
    )


def _fold(connection: sqlite3.Connection, subject: history.Subject, until: float) -> None:
    """Replaces its notes before `until` with hourly tallies, and drops what is too old."""
    oldest = until - RETENTION_SECONDS
    start = max(subject.folded_until, oldest)
    notes = history.notes(connection, subject, until)
    watches = history.watches(connection, subject.chain)
    hours = []
    for hour in range(int(start), int(until), HOUR):
        found = tally(notes, watches, max(hour, subject.since), hour + HOUR)
        if found.watched or found.updates or found.gas:
            hours.append((subject.id, hour, *found.pack(hour)))
    names = {"id": subject.id, "until": until, "oldest": oldest}
    statements = [
        # The last note on each topic still holds.
        "DELETE FROM history_notes WHERE subject = :id AND time < :until AND rowid NOT IN ("
        " SELECT max(rowid) FROM history_notes WHERE subject = :id AND (topic, time) IN ("
        "  SELECT topic, max(time) FROM history_notes WHERE subject = :id AND time < :until"
        "  GROUP BY topic) GROUP BY topic)",
        "DELETE FROM history_hours WHERE subject = :id AND start < :oldest",
        "UPDATE history_subjects SET folded_until = :until, since = max(since, :oldest) "
        "WHERE id = :id",
    ]
    if subject.until is not None and subject.until < oldest:
        statements = [
            "DELETE FROM history_notes WHERE subject = :id",
            "DELETE FROM history_hours WHERE subject = :id",
            "DELETE FROM history_subjects WHERE id = :id",
        ]
    # Readers ignore these until `folded_until` has passed them.
    connection.executemany("REPLACE INTO history_hours VALUES (?, ?, ?, ?)", hours)
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        for statement in statements:
            connection.execute(statement, names)
