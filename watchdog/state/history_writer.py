"""Writes the history, on a connection of its own.

It runs in a thread, and the outbox must never wait long for the file. So nearly every transaction
is one statement: between two, this thread might wait for the GIL while it holds the write lock.
"""

import sqlite3
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, groupby, islice, takewhile
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from ..core.journal import Condition
from . import history
from .folding import fold_some
from .tally import HOUR, Topic

# Notes are kept as they are for at least this long.
EXACT_SECONDS = 2 * HOUR
# An old SQLite takes 999 parameters.
_ROWS_A_STATEMENT = 190
# Half SQLite's default, so that this connection, not the outbox's, waits for the disk to sync.
_CHECKPOINT_PAGES = 500


class Roster(NamedTuple):
    """What is watched from `time` on: each subject with its chain and oracle."""

    time: float
    subjects: Mapping[str, tuple[str, str]]


class Entry(NamedTuple):
    subject: str
    time: float
    topic: str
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
        batch.entries = deque(_by_subject(batch.entries))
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
        until = (now - EXACT_SECONDS) // HOUR * HOUR
        if until != self._folded_until and fold_some(connection, until):
            self._folded_until = until

    def _connect(self) -> sqlite3.Connection:
        target = f"{self._path.absolute().as_uri()}?mode=rw"
        connection = sqlite3.connect(
            target, uri=True, timeout=1, isolation_level=None, check_same_thread=False
        )
        connection.execute("PRAGMA synchronous = NORMAL")
        connection.execute(f"PRAGMA wal_autocheckpoint = {_CHECKPOINT_PAGES}")
        return connection


def _by_subject(entries: Iterable[Roster | Entry]) -> Iterator[Roster | Entry]:
    """A subject's notes then share a statement and a page, both to write and to fold."""
    for kind, run in groupby(entries, type):
        alike = list(run)
        yield from sorted(alike, key=itemgetter(0)) if kind is Entry else alike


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
