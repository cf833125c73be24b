"""The agent's durable state. Changes are staged, then written in one transaction.

The agent works from memory, so a write that fails stops nothing: it stays staged for the next.
"""

import fcntl
import json
import sqlite3
from collections import deque
from contextlib import closing, suppress
from pathlib import Path
from time import sleep
from typing import Any, Generic, TextIO, TypeVar

from pydantic import TypeAdapter, ValidationError

from ..core.alerts import Transition
from ..core.cursor import Cursor
from ..core.memory import Saved
from ..errors import InputError
from . import database, silences
from .forms import StoredCursor, StoredSubject
from .outbox import Message, Page
from .silences import Silence

K = TypeVar("K", int, str)
V = TypeVar("V")

RETENTION_SECONDS = 30 * 86400
RETENTION_ROWS = 50_000
RECENT = 200
_PRUNE_EVERY = 3600


class Table(Generic[K, V]):
    """Values stored as JSON under a key."""

    def __init__(self, name: str, form: Any) -> None:
        self.name = name
        # None deletes.
        self.staged: dict[K, V | None] = {}
        self._codec: TypeAdapter[V] = TypeAdapter(form)

    def decode(self, rows: list[tuple[K, str]]) -> dict[K, V]:
        return {key: self._codec.validate_json(state) for key, state in rows}

    def write(self, connection: sqlite3.Connection) -> None:
        if not self.staged:
            return
        staged, encode = self.staged.items(), self._codec.dump_json
        connection.executemany(
            f"DELETE FROM {self.name} WHERE key = ?", ((k,) for k, v in staged if v is None)
        )
        connection.executemany(
            f"INSERT INTO {self.name} VALUES (?, ?) "
            "ON CONFLICT (key) DO UPDATE SET state = excluded.state",
            ((key, encode(value).decode()) for key, value in staged if value is not None),
        )


class Store:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.subjects: Table[str, Saved] = Table("subjects", StoredSubject)
        self.cursors: Table[str, Cursor] = Table("cursors", StoredCursor)
        self.pages: Table[str, Page] = Table("pages", Page)
        self.outbox: Table[int, Message] = Table("outbox", Message)
        self.recent: deque[dict[str, Any]] = deque(maxlen=RECENT)
        self.error: str | None = None
        self.failed_writes = 0
        self._tables = (self.subjects, self.cursors, self.pages, self.outbox)
        self._transitions: deque[tuple[float, str]] = deque(maxlen=RETENTION_ROWS)
        self._deliveries: deque[tuple[float, str, str, str | None]] = deque(maxlen=RETENTION_ROWS)
        self._silences: list[Silence] = []
        self._pruned_at = 0.0
        self._lock = _lock(path)
        self._connection: sqlite3.Connection | None = None
        try:
            with suppress(database.DiskFull):
                self._connection = database.connect(path)
            rows = self._read(f"SELECT record FROM transitions ORDER BY id DESC LIMIT {RECENT}")
        except InputError:
            self.close()
            raise
        self.recent.extendleft(json.loads(record) for (record,) in rows)

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._lock.close()

    def load(self, table: Table[K, V]) -> dict[K, V]:
        try:
            return table.decode(self._read(f"SELECT key, state FROM {table.name} ORDER BY key"))
        except ValidationError:
            raise database.corrupt(self.path, f"a row of {table.name} is unreadable") from None

    def silences(self, now: float) -> list[Silence]:
        if self._connection:
            with suppress(sqlite3.Error):
                self._silences = silences.active(self._connection, now)
        return [silence for silence in self._silences if silence.expires_at > now]

    def record(self, transition: Transition, now: float) -> None:
        self.recent.append(transition.record())
        self._transitions.append((now, json.dumps(self.recent[-1])))

    def transitions_so_far(self) -> tuple[int, list[str]]:
        """The id of the last one that is written, and the records of those that are not."""
        try:
            rows = self._read("SELECT max(id) FROM transitions")
        except InputError:
            rows = []
        return (rows and rows[0][0]) or 0, [record for _, record in self._transitions]

    def finish(
        self, number: int, receiver: str, title: str, refusal: str | None, now: float
    ) -> None:
        self.outbox.staged[number] = None
        self._deliveries.append((now, receiver, title, refusal))

    def commit(self, now: float) -> None:
        if not (self._transitions or any(table.staged for table in self._tables)):
            return
        try:
            self._connection = self._connection or database.connect(self.path)
            self._write(self._connection, now)
        except (sqlite3.Error, InputError) as error:
            self.error = str(error)
            self.failed_writes += 1
            return
        self.error = None
        for staged in (self._transitions, self._deliveries, *(t.staged for t in self._tables)):
            staged.clear()

    def _write(self, connection: sqlite3.Connection, now: float) -> None:
        # Only the outbox is worth a disk flush: after a power cut the rest is read again.
        connection.execute(f"PRAGMA synchronous = {'FULL' if self.outbox.staged else 'NORMAL'}")
        with connection:
            for table in self._tables:
                table.write(connection)
            connection.executemany("INSERT INTO transitions VALUES (NULL, ?, ?)", self._transitions)
            connection.executemany(
                "INSERT INTO deliveries VALUES (NULL, ?, ?, ?, ?)", self._deliveries
            )
            if now - self._pruned_at > _PRUNE_EVERY:
                self._pruned_at = now
                _prune(connection, now)

    def _read(self, query: str) -> list[Any]:
        try:
            if self._connection:
                return self._connection.execute(query).fetchall()
            # The disk is full, so the file is either absent or cannot be opened for writing.
            if not (self.path.exists() and self.path.stat().st_size):
                return []
            with closing(database.connect(self.path, read_only=True)) as connection:
                return connection.execute(query).fetchall()
        except sqlite3.Error as error:
            raise database.explain(self.path, error) from None


def stored_subjects(connection: sqlite3.Connection, path: Path) -> dict[str, Saved]:
    """For a reader that is not the agent."""
    rows = connection.execute("SELECT key, state FROM subjects").fetchall()
    try:
        return Table[str, Saved]("subjects", StoredSubject).decode(rows)
    except ValidationError:
        raise database.corrupt(path, "a row of subjects is unreadable") from None


def _prune(connection: sqlite3.Connection, now: float) -> None:
    connection.execute("DELETE FROM silences WHERE expires_at < ?", (now,))
    for table in ("transitions", "deliveries"):
        connection.execute(
            f"DELETE FROM {table} WHERE time < ? OR id <= (SELECT max(id) FROM {table}) - ?",
            (now - RETENTION_SECONDS, RETENTION_ROWS),
        )


def _lock(path: Path) -> TextIO:
    """A separate file, since `silence` must be able to open the database itself."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = Path(f"{path.resolve()}.lock").open("a")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{path}: cannot open the state file: {error.strerror}") from None
    # `is_in_use` holds the lock for an instant.
    for pause in (0, 0.02, 0.2):
        sleep(pause)
        with suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return file
    file.close()
    raise InputError(f"{path}: in use by another agent; give each its own --state")


def is_in_use(path: Path) -> bool:
    """Whether an agent is running on this state file."""
    try:
        with Path(f"{path.resolve()}.lock").open() as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
