"""Past incidents, put together from transitions. An incident is one feed's overlapping alerts."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from math import inf
from typing import Any, NamedTuple

from ..core import words
from ..core.alerts import Alert, Kind, Severity, Transition
from ..core.lifecycle import RECOVERED

Record = Mapping[str, Any]
# Their subjects are not feeds, although their names may hold a colon.
_NOT_OF_FEEDS = {
    Kind.CHAIN_HALTED,
    Kind.RPC_DOWN,
    Kind.REFERENCE_DOWN,
    Kind.BLIND,
    Kind.DELIVERY_FAILED,
    Kind.STATE_FAILED,
}
_SIZES = ("gap_ratio", "distance_ratio", "change_ratio", "age_seconds")


class Stage(NamedTuple):
    """What an alert said at one moment."""

    time: float
    severity: Severity
    summary: str
    size: float

    @classmethod
    def of(cls, record: Record) -> "Stage":
        details = record["details"]
        size = next((abs(float(details[key])) for key in _SIZES if key in details), 0)
        return cls(_time(record["time"]), Severity(record["severity"]), record["summary"], size)

    @property
    def gravity(self) -> tuple[int, float]:
        return self.severity.rank, self.size


@dataclass
class Episode:
    """One alert, from firing to resolving."""

    kind: str
    first: Stage
    worst: Stage
    ended: float | None = None
    # When its severity changed, and to what.
    turns: list[tuple[float, Severity]] = field(default_factory=list)

    @property
    def started(self) -> float:
        return self.first.time

    def reached(self, stage: Stage) -> None:
        if stage.gravity > self.worst.gravity:
            self.worst = stage
        if stage.severity is not (self.turns[-1][1] if self.turns else self.first.severity):
            self.turns.append((stage.time, stage.severity))

    def stretches(self) -> Iterator[tuple[float, float | None, Severity]]:
        starts = [(self.started, self.first.severity), *self.turns]
        ends = [*(time for time, _ in self.turns), self.ended]
        return ((since, until, level) for (since, level), until in zip(starts, ends, strict=True))

    def record(self, now: float) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "severity": self.worst.severity.value,
            **_period(self.started, self.ended, now),
            "summary": self.worst.summary,
        }


@dataclass
class Incident:
    subject: str
    episodes: list[Episode] = field(default_factory=list)
    ended: float | None = None
    # How often a pager that takes only critical alerts rang.
    pages: int = 0

    @property
    def started(self) -> float:
        return min(episode.started for episode in self.episodes)

    @property
    def worst(self) -> Episode:
        """An age is no measure beside a ratio, so a wrong price counts ahead of a stale one."""
        return max(
            self.episodes,
            key=lambda e: (e.worst.severity.rank, 0 if e.kind == Kind.STALE else e.worst.size),
        )

    @property
    def kinds(self) -> list[str]:
        return list(dict.fromkeys(episode.kind for episode in self.episodes))

    def story(self) -> list[tuple[Episode, Stage]]:
        """How each alert began, and its worst moment if it became critical later."""
        told = [(one, one.first) for one in self.episodes]
        told += [(e, e.worst) for e in self.episodes if e.worst.severity is not e.first.severity]
        return sorted(told, key=lambda pair: pair[1].time)

    def is_open_after(self, time: float) -> bool:
        return self.ended is None or self.ended >= time

    def record(self, now: float) -> dict[str, Any]:
        return {
            "subject": self.subject,
            "kind": self.episodes[0].kind,
            "kinds": self.kinds,
            "status": "firing" if self.ended is None else "resolved",
            "severity": self.worst.worst.severity.value,
            **_period(self.started, self.ended, now),
            "pages": self.pages,
            "summary": self.worst.worst.summary,
            "alerts": [episode.record(now) for episode in self.episodes],
        }


class Incidents:
    """Takes transitions in the order in which they were made."""

    def __init__(self, *, all_of_feeds: bool = False) -> None:
        self.found: list[Incident] = []
        self._all_of_feeds = all_of_feeds
        self._open: dict[str, tuple[Incident, dict[str, Episode]]] = {}

    def add(self, record: Record) -> None:
        kind, subject, stage = record["kind"], record["subject"], Stage.of(record)
        is_feed = self._all_of_feeds or (":" in subject and kind not in _NOT_OF_FEEDS)
        key = subject if is_feed else f"{kind}\n{subject}"
        if key not in self._open:
            self._open[key] = Incident(subject), {}
            self.found.append(self._open[key][0])
        incident, episodes = self._open[key]
        if kind not in episodes:
            # The firing transition may have been pruned, but every later one has its date.
            first = stage._replace(time=_time(record["details"].get("since", record["time"])))
            episodes[kind] = Episode(kind, first, first)
            incident.episodes.append(episodes[kind])
        if record["status"] == "firing":
            episodes[kind].reached(stage)
            incident.pages += bool(record.get("page"))
            return
        if kind == Kind.STALE and stage.summary.startswith(RECOVERED):
            # It was at its worst just before it ended.
            episodes[kind].reached(stage._replace(summary=stage.summary.removeprefix(RECOVERED)))
        episodes.pop(kind).ended = stage.time
        if not episodes:
            incident.ended = stage.time
            del self._open[key]

    def still_open(self, alert: Alert, time: float) -> None:
        """An open alert's text follows its fault, with no transition."""
        self.add(Transition(time, "firing", alert).record())


def stored_records(
    connection: sqlite3.Connection, subject: str | None = None, last_id: float = inf
) -> Iterator[str]:
    query = "SELECT record FROM transitions WHERE instr(record, ?) AND id <= ? ORDER BY id"
    wanted = "{" if subject is None else json.dumps(subject)
    return (record for (record,) in connection.execute(query, (wanted, last_id)))


def past_incidents(
    records: Iterable[str], open_alerts: Iterable[Alert], now: float
) -> list[Incident]:
    """Newest first."""
    incidents = Incidents()
    try:
        for record in records:
            incidents.add(json.loads(record))
    except (ValueError, LookupError, TypeError):
        raise sqlite3.DatabaseError("a row of transitions is unreadable") from None
    for alert in open_alerts:
        incidents.still_open(alert, now)
    return sorted(incidents.found, key=lambda incident: incident.started)[::-1]


def _period(started: float, ended: float | None, now: float) -> dict[str, Any]:
    return {
        "started_at": words.timestamp(started),
        "ended_at": None if ended is None else words.timestamp(ended),
        "duration_seconds": max(0, int((now if ended is None else ended) - started)),
    }


def _time(text: str) -> float:
    """Reads what `words.timestamp` wrote."""
    return datetime.fromisoformat(text).timestamp() if text.endswith("Z") else float(text)
