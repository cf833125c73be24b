"""Keeps the history bounded: old notes become hourly tallies, and old tallies are dropped."""

import sqlite3
from math import ceil

from . import history
from .history import Subject
from .store import RETENTION_SECONDS
from .tally import HOUR, tally

# Neighbours' notes share pages, so they are deleted together: this many subjects, or enough to
# hold this many notes. That keeps the write lock for some tens of milliseconds.
_GROUP_SUBJECTS, _GROUP_NOTES = 25, 10_000
# A call takes a share of all subjects, so that folding keeps up however many there are.
_MOST_CALLS, _LEAST_A_CALL = 20, 50


def fold_some(connection: sqlite3.Connection, until: float) -> bool:
    """Folds the notes before `until`, a whole hour. Returns False if some are left to do."""
    subjects = history.subjects(connection).values()
    due = [subject for subject in subjects if subject.folded_until < until]
    share = due[: max(_LEAST_A_CALL, ceil(len(subjects) / _MOST_CALLS))]
    group, notes = list[Subject](), 0
    for subject in share:
        group.append(subject)
        notes += _store_hours(connection, subject, until)
        if len(group) == _GROUP_SUBJECTS or notes >= _GROUP_NOTES or subject is share[-1]:
            _drop_folded(connection, group, until)
            group, notes = [], 0
    if is_done := len(share) == len(due):
        connection.execute("DELETE FROM history_watches WHERE until < ?", (until,))
    return is_done


def _store_hours(connection: sqlite3.Connection, subject: Subject, until: float) -> int:
    """Readers ignore them until `folded_until` has passed them. Returns the number of notes."""
    start = max(subject.folded_until, until - RETENTION_SECONDS)
    notes = history.notes(connection, subject, until)
    watches = history.watches(connection, subject.chain)
    hours = []
    for hour in range(int(start), int(until), HOUR):
        found = tally(notes, watches, max(hour, subject.since), hour + HOUR)
        if found.watched or found.updates or found.gas:
            hours.append((subject.id, hour, *found.pack(hour)))
    connection.executemany("REPLACE INTO history_hours VALUES (?, ?, ?, ?)", hours)
    return len(notes)


def _drop_folded(connection: sqlite3.Connection, group: list[Subject], until: float) -> None:
    oldest = until - RETENTION_SECONDS
    ids = ", ".join(str(subject.id) for subject in group)
    old = f"history_notes WHERE subject IN ({ids}) AND time < :until"
    statements = [
        # The last note on each topic still holds.
        f"DELETE FROM {old} AND rowid NOT IN ("
        f" SELECT max(rowid) FROM {old} AND (subject, topic, time) IN ("
        f"  SELECT subject, topic, max(time) FROM {old} GROUP BY subject, topic"
        " ) GROUP BY subject, topic)",
        f"DELETE FROM history_hours WHERE subject IN ({ids}) AND start < :oldest",
        "UPDATE history_subjects SET folded_until = :until, since = max(since, :oldest) "
        f"WHERE id IN ({ids})",
    ]
    if gone := ", ".join(str(s.id) for s in group if s.until is not None and s.until < oldest):
        statements += [
            f"DELETE FROM history_notes WHERE subject IN ({gone})",
            f"DELETE FROM history_hours WHERE subject IN ({gone})",
            f"DELETE FROM history_subjects WHERE id IN ({gone})",
        ]
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        for statement in statements:
            connection.execute(statement, {"until": until, "oldest": oldest})
