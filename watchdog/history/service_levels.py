"""How each feed did over a period. docs/history.md states the accounting."""

import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from decimal import ROUND_DOWN, Decimal
from math import ceil, inf
from pathlib import Path
from typing import Any

from ..core import words
from ..core.journal import Condition
from ..state import database, history
from ..state.store import is_in_use, stored_subjects
from ..state.tally import Tally
from .past_incidents import Incident, past_incidents, stored_records

Row = dict[str, Any]
_WATCHED = [condition for condition in Condition if condition is not Condition.UNWATCHED]


def service_levels(path: Path, seconds: float, now: float) -> dict[str, Any]:
    start, is_running = max(0, now - seconds), is_in_use(path)
    with database.snapshot(path) as connection:
        saved = stored_subjects(connection, path)
        open_alerts = [alert for one in saved.values() for alert in one.lifecycle.alerts.values()]
        incidents = defaultdict(list)
        for incident in past_incidents(stored_records(connection), open_alerts, now):
            if incident.is_open_after(start):
                incidents[incident.subject].append(incident)
        feeds, gas = {}, {}
        known = history.subjects(connection)
        for name, subject in known.items():
            if subject.until is not None and subject.until < start:
                continue
            found = history.read(connection, subject, start, now, lines=False)
            if subject.is_feed:
                since = subject.start_of(start)
                until = max(since, _end(connection, subject, now, is_running))
                levels = feed_levels(found, since, until, incidents[name], asked_from=start)
                feeds[name] = _named(name, subject.chain) | levels
            elif found.gas is not None:
                gas[name] = found.gas
    # A state file of version 1 has feeds and incidents, but no record of when they were watched.
    for name in {key.removeprefix("feed/") for key in saved if key.startswith("feed/")} - {*known}:
        feeds[name] = _named(name, None) | feed_levels(Tally(), start, now, incidents[name])
    rows = [feeds[name] for name in sorted(feeds)]
    return {
        "from": words.timestamp(start),
        "to": words.timestamp(now),
        "feeds": rows,
        "oracles": _share_gas(gas, rows),
    }


def feed_levels(
    found: Tally, start: float, end: float, incidents: Sequence[Incident], asked_from: float = inf
) -> Row:
    """Alerts count from `asked_from`, since a migrated file has some from before its history."""
    seconds = defaultdict(float, found.seconds)
    judged = seconds[Condition.FRESH] + seconds[Condition.STALE] + seconds[Condition.INVALID]
    compared = seconds["in_band"] + seconds["off_band"]
    unwatched = end - start - sum(seconds[condition] for condition in _WATCHED)
    lengths = [_overlap(i.started, i.ended or end, start, end) for i in incidents]
    return {
        "from": words.timestamp(start),
        "to": words.timestamp(end),
        "fresh_ratio": _ratio(seconds[Condition.FRESH], judged),
        "accuracy_ratio": _ratio(seconds["in_band"], compared),
        **{f"{condition}_seconds": round(seconds[condition]) for condition in _WATCHED},
        "unwatched_seconds": max(0, round(unwatched)),
        "silenced_seconds": round(seconds["silenced"]),
        "compared_seconds": round(compared),
        "reactions": found.reactions.total(),
        "reaction_median_seconds": _quantile(found.reactions, 0.5),
        "reaction_p95_seconds": _quantile(found.reactions, 0.95),
        "reaction_longest_seconds": _quantile(found.reactions, 1),
        "incidents": len(incidents),
        "incident_seconds": round(sum(lengths)),
        "alerts": _by_kind(incidents, min(asked_from, start), start, end),
        "updates": found.updates,
        "gas_spent": None,
    }


def _named(subject: str, chain: str | None) -> Row:
    oracle, _, feed = subject.partition(":")
    return {"subject": subject, "chain": chain, "oracle": oracle, "feed": feed}


def _end(
    connection: sqlite3.Connection, subject: history.Subject, now: float, is_running: bool
) -> float:
    if subject.until is not None:
        return min(subject.until, now)
    return history.recorded_until(connection, subject.chain, now) if is_running else now


def _ratio(part: float, whole: float) -> str | None:
    """Rounded down, so that only a perfect record reads 1."""
    if not whole:
        return None
    return words.exact(Decimal(repr(part / whole)).quantize(Decimal("1e-6"), ROUND_DOWN))


def _quantile(counts: Counter[float], share: float) -> float | None:
    """By nearest rank."""
    left = ceil(share * counts.total())
    for seconds, count in sorted(counts.items()):
        if (left := left - count) <= 0:
            return seconds
    return None


def _overlap(since: float, until: float, start: float, end: float) -> float:
    return max(0, min(until, end) - max(since, start))


def _by_kind(
    incidents: Iterable[Incident], counted_from: float, start: float, end: float
) -> dict[str, Row]:
    lengths = defaultdict(list)
    for episode in (episode for incident in incidents for episode in incident.episodes):
        if episode.ended is None or episode.ended >= int(counted_from):
            length = _overlap(episode.started, episode.ended or end, start, end)
            lengths[episode.kind].append(length)
    return {
        kind: {"count": len(each), "seconds": round(sum(each)), "longest_seconds": round(max(each))}
        for kind, each in sorted(lengths.items())
    }


def _share_gas(gas: dict[str, Decimal], feeds: Sequence[Row]) -> list[Row]:
    """One transaction may update many feeds, so an oracle's gas is shared by their updates."""
    oracles = []
    for oracle, spent in gas.items():
        its_feeds = [row for row in feeds if row["oracle"] == oracle]
        updates = sum(row["updates"] for row in its_feeds)
        for row in its_feeds:
            row["gas_spent"] = words.price(spent * row["updates"] / (updates or 1))
        oracles.append({"oracle": oracle, "updates": updates, "gas_spent": words.price(spent)})
    return oracles
