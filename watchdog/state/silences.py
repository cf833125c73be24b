"""Silences live in the state file, where a command adds them and the running agent reads them."""

import json
import sqlite3
from collections.abc import Sequence
from typing import NamedTuple


class Silence(NamedTuple):
    id: int
    kinds: list[str]
    subjects: list[str]
    expires_at: float
    comment: str


def active(connection: sqlite3.Connection, now: float) -> list[Silence]:
    rows = connection.execute("SELECT * FROM silences WHERE expires_at > ?", (now,))
    return [
        Silence(id, json.loads(kinds), json.loads(subjects), expires_at, comment)
        for id, kinds, subjects, expires_at, comment in rows
    ]


def add(
    connection: sqlite3.Connection,
    kinds: Sequence[str],
    subjects: Sequence[str],
    expires_at: float,
    comment: str,
) -> int:
    with connection:
        row = (json.dumps(kinds), json.dumps(subjects), expires_at, comment)
        return (
            connection.execute("INSERT INTO silences VALUES (NULL, ?, ?, ?, ?)", row).lastrowid or 0
        )


def known_subjects(connection: sqlite3.Connection) -> list[str]:
    """Those with stored state, which every feed has once it has been read."""
    return [key.partition("/")[2] for (key,) in connection.execute("SELECT key FROM subjects")]


def remove(connection: sqlite3.Connection, id: int) -> bool:
    with connection:
        return connection.execute("DELETE FROM silences WHERE id = ?", (id,)).rowcount > 0
