"""Opens the state file: refuses what is not ours to write, and migrates what is older."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ..errors import InputError

APPLICATION_ID = 0x4F574447
# The file's version is the number of these that have run. Never edit one that is released.
MIGRATIONS = [
    """
    CREATE TABLE subjects (key TEXT PRIMARY KEY, state TEXT NOT NULL);
    CREATE TABLE cursors (key TEXT PRIMARY KEY, state TEXT NOT NULL);
    CREATE TABLE pages (key TEXT PRIMARY KEY, state TEXT NOT NULL);
    CREATE TABLE outbox (key INTEGER PRIMARY KEY, state TEXT NOT NULL);
    CREATE TABLE transitions (id INTEGER PRIMARY KEY, time REAL NOT NULL, record TEXT NOT NULL);
    CREATE TABLE deliveries (
        id INTEGER PRIMARY KEY, time REAL NOT NULL, receiver TEXT NOT NULL, title TEXT NOT NULL,
        refusal TEXT
    );
    CREATE TABLE silences (
        id INTEGER PRIMARY KEY AUTOINCREMENT, kinds TEXT NOT NULL, subjects TEXT NOT NULL,
        expires_at REAL NOT NULL, comment TEXT NOT NULL
    );
    """,
    """
    CREATE TABLE history_subjects (
        id INTEGER PRIMARY KEY, subject TEXT NOT NULL UNIQUE, chain TEXT NOT NULL,
        oracle TEXT NOT NULL, since REAL NOT NULL, until REAL, folded_until REAL NOT NULL
    );
    CREATE TABLE history_watches (
        chain TEXT NOT NULL, since REAL NOT NULL, until REAL NOT NULL, next_due REAL NOT NULL,
        PRIMARY KEY (chain, since)
    ) WITHOUT ROWID;
    CREATE TABLE history_notes (
        subject INTEGER NOT NULL, time REAL NOT NULL, topic TEXT NOT NULL, value, stamp REAL
    );
    CREATE INDEX history_notes_by_time ON history_notes (subject, time);
    CREATE UNIQUE INDEX history_updates_once ON history_notes (subject, stamp, value)
        WHERE stamp IS NOT NULL;
    CREATE TABLE history_hours (
        subject INTEGER NOT NULL, start INTEGER NOT NULL, totals TEXT NOT NULL,
        lines BLOB NOT NULL, UNIQUE (subject, start)
    );
    """,
]
# The agent waits in its event loop, and `silence` holds the file only for a moment.
_BUSY_SECONDS = 0.5


class DiskFull(InputError):
    pass


def connect(path: Path, *, read_only: bool = False) -> sqlite3.Connection:
    """`read_only` needs no disk space, but is safe only while nothing writes."""
    target = path.absolute().as_uri() + ("?immutable=1" if read_only else "")
    connection = None
    try:
        connection = sqlite3.connect(target, uri=True, timeout=_BUSY_SECONDS)
        version = _version(connection, path)
        _check(connection, path)
        if not read_only:
            connection.execute("PRAGMA journal_mode = WAL")
            _migrate(connection, version)
        return connection
    except (sqlite3.Error, InputError) as error:
        if connection:
            connection.close()
        raise explain(path, error) if isinstance(error, sqlite3.Error) else error from None


@contextmanager
def snapshot(path: Path) -> Iterator[sqlite3.Connection]:
    """The file as it is now, of any version, even while an agent writes. It is never changed."""
    # With no log beside it nothing is writing, and `mode=ro` would leave new files behind.
    flag = "mode=ro" if Path(f"{path.resolve()}-wal").exists() else "immutable=1"
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?{flag}", uri=True)) as connection:
            connection.execute("BEGIN")
            if not _version(connection, path):
                raise corrupt(path, "it is empty")
            yield connection
    except sqlite3.Error as error:
        raise explain(path, error) from None


def explain(path: Path, error: sqlite3.Error) -> InputError:
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
        return DiskFull(f"{path}: {error}")
    if name.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_BUSY")):
        return InputError(f"{path}: cannot open the state file: {error}")
    return corrupt(path, str(error))


def corrupt(path: Path, reason: str) -> InputError:
    return InputError(
        f"{path}: corrupt, or not a state file ({reason}). It was left as it is; "
        "restore it, or move it away to start afresh."
    )


def _version(connection: sqlite3.Connection, path: Path) -> int:
    def ask(query: str) -> int | str:
        answer: int | str = connection.execute(query).fetchone()[0]
        return answer

    version = int(ask("PRAGMA user_version"))
    if version > len(MIGRATIONS):
        raise InputError(
            f"{path}: written by a newer release (state version {version}; this one reads up to "
            f"{len(MIGRATIONS)}). It was left as it is."
        )
    is_blank = not version and not ask("SELECT count(*) FROM sqlite_master")
    if not is_blank and ask("PRAGMA application_id") != APPLICATION_ID:
        raise corrupt(path, "another program's database")
    return version


def _check(connection: sqlite3.Connection, path: Path) -> None:
    """Leaves out the history, whose size must not slow a start, nor its damage prevent one."""
    query = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB 'history_*'"
    for (table,) in connection.execute(query).fetchall():
        (verdict,) = connection.execute(f'PRAGMA quick_check("{table}")').fetchone()
        if verdict != "ok":
            raise corrupt(path, " ".join(str(verdict).split()))


def _migrate(connection: sqlite3.Connection, version: int) -> None:
    for number, script in enumerate(MIGRATIONS[version:], version + 1):
        connection.executescript(
            f"BEGIN IMMEDIATE; {script}; PRAGMA application_id = {APPLICATION_ID}; "
            f"PRAGMA user_version = {number}; COMMIT"
        )
