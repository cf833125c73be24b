"""RECONFIGURED: something that decides what the oracle says has been replaced.

Polls and logs both show changes. Each is noted in `Memory.changes`, so that whichever of the two
comes second does not tell it again. The `note_` functions return the changes that are news.
"""

from collections.abc import Sequence
from math import inf

from .. import words
from ..alerts import Severity, Verdict, failing
from ..memory import Memory
from ..observations import Change, Head, Identity

_REMEMBERED = 32
_MAX_TOLD = 8
# A poll sees the end of its block, after every log in it.
_POLLED = inf


def note_polled(memory: Memory, seen: Identity, head: Head, superseded: Identity) -> list[Change]:
    known, news = memory.identity, []
    if superseded:
        counter, number = superseded[0]
        if known.get(counter) not in (None, number, dict(seen).get(counter)):
            news = note_polled(memory, superseded, head, ())
    for name, value in seen:
        if known.get(name, value) != value:
            change = Change(name, known[name], value, head.number)
            last = _last_before(memory, change)
            if not (last and last.transaction and last.new == value):
                news.append(_remember(memory, change))
        known[name] = value
    return news


def note_logged(memory: Memory, change: Change) -> list[Change]:
    past = [one for one in memory.changes if one.name == change.name]
    if any(one.transaction == change.transaction and one.new == change.new for one in past):
        return []
    last = _last_before(memory, change)
    later = [one for one in past if _place(one) > _place(change)]
    known = last.new if last else later[0].old if later else memory.identity.get(change.name)
    # An old value that was read from the block before misses earlier changes in this one.
    if change.old is None or (last and last.block == change.block):
        change = change._replace(old=known)
    if change.old == change.new:
        return []
    told = [one for one in later if not one.transaction and one[:3] == change[:3]]
    if told:
        memory.changes.remove(told[0])
    _remember(memory, change)
    return [] if told else [change]


def reconfigured(changes: Sequence[Change]) -> Verdict:
    told = [_told(change) for change in changes[:_MAX_TOLD]]
    if len(changes) > _MAX_TOLD:
        told.append(f"and {len(changes) - _MAX_TOLD} more changes")
    details = {change.name: change.new for change in changes[:_MAX_TOLD]}
    if changes[0].transaction:
        details["transaction"] = changes[0].transaction
    return failing(Severity.WARNING, " ".join(map(words.sentence, told)), details)


def _told(change: Change) -> str:
    old = "" if change.old is None else f" from {change.old}"
    return f"the {change.name} changed{old} to {change.new}"


def _place(change: Change) -> tuple[int, float]:
    return change.block, change.position if change.transaction else _POLLED


def _last_before(memory: Memory, change: Change) -> Change | None:
    earlier = (c for c in memory.changes[::-1] if _place(c) <= _place(change))
    return next((one for one in earlier if one.name == change.name), None)


def _remember(memory: Memory, change: Change) -> Change:
    memory.changes = sorted([*memory.changes, change], key=_place)[-_REMEMBERED:]
    return change
