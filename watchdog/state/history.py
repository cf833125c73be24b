"""Reads the history: notes for the last few hours, and one tally for each hour before that."""

import sqlite3
import zlib
from typing import NamedTuple

from .tally import HOUR, Note, Span, Tally, merged, tally

_FIRST_VERSION = 2


class Subject(NamedTuple):
    """A feed, or an oracle, whose history is only its gas."""

    id: int
    subject: str
    chain: str
    oracle: str
    # From when it has a history, and when it left the rules.
    since: float
    until: float | None
    # Before this there are only hourly tallies.
    folded_until: float

    @property
    def is_feed(self) -> bool:
        return self.subject != self.oracle

    def start_of(self, start: float) -> float:
        """Where a period that is asked for from `start` really begins."""
        return max(self.since, start // HOUR * HOUR if start < self.folded_until else start)


def subjects(connection: sqlite3.Connection) -> dict[str, Subject]:
    if connection.execute("PRAGMA user_version").fetchone()[0] < _FIRST_VERSION:
        return {}
    rows = connection.execute("SELECT * FROM history_subjects ORDER BY subject")
    return {row[1]: Subject(*row) for row in rows}


def notes(connection: sqlite3.Connection, subject: Subject, end: float) -> list[Note]:
    query = "SELECT time, topic, value FROM history_notes WHERE subject = ? AND time < ?"
    return connection.execute(f"{query} ORDER BY time, rowid", (subject.id, end)).fetchall()


def watches(connection: sqlite3.Connection, chain: str) -> list[Span]:
    """The stretches in which the chain was polled without a break."""
    query = "SELECT since, until FROM history_watches WHERE chain = ?"
    return merged(connection.execute(query, (chain,)))


def recorded_until(connection: sqlite3.Connection, chain: str, now: float) -> float:
    """For a running agent: `now`, less the last few seconds that it has yet to write."""
    query = (
        "SELECT max(until) FROM history_watches WHERE chain = ? AND ? BETWEEN until AND next_due"
    )
    until: float | None = connection.execute(query, (chain, now)).fetchone()[0]
    return until or now


def read(
    connection: sqlite3.Connection,
    subject: Subject,
    start: float,
    end: float,
    *,
    lines: bool = True,
) -> Tally:
    """From `subject.start_of(start)` to `end`. Totals alone are quicker to read than `lines`."""
    start, found = subject.start_of(start), Tally()
    hours = connection.execute(
        "SELECT start, totals, CASE WHEN ? THEN lines END FROM history_hours "
        "WHERE subject = ? AND start > ? AND start < ? ORDER BY start",
        (lines, subject.id, start - HOUR, min(end, subject.folded_until)),
    )
    for hour in hours:
        try:
            found.add_packed(*hour)
        except (zlib.error, ArithmeticError, ValueError, LookupError, TypeError):
            raise sqlite3.DatabaseError(f"the history of {subject.subject} is unreadable") from None
    start = max(start, subject.folded_until)
    if start < end:
        recent = notes(connection, subject, end)
        found.add(tally(recent, watches(connection, subject.chain), start, end))
    return found
