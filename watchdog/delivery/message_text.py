"""A message as plain text. Receivers add their own mark-up and escaping."""

from collections import Counter
from collections.abc import Mapping, Sequence

from ..core import words
from ..core.alerts import Alert, Kind
from ..state.outbox import Message

_PREFIX = {
    "escalated": "Escalated: ",
    "worsened": "Worse: ",
    "superseded": "Replaced: ",
    "grown": "Spreading: ",
    "reminder": "Still open: ",
    "resolved": "Resolved: ",
    "test": "TEST, no action needed: ",
}
_MAX_LISTED = 100

Steps = Mapping[Kind, Sequence[str]]


def title(message: Message) -> str:
    scope = f" ({len(_members(message))} {_noun(message)})" if message.grouped else ""
    return f"{_PREFIX.get(message.reason, '')}{message.kind} {message.subject}{scope}"


def summary(message: Message) -> str:
    first = message.alerts[0]
    if not message.grouped:
        return first.summary
    count, name = len(_members(message)), first.place.feed or first.subject
    who = f"{count} feeds of {message.subject}" if first.place.feed else f"{count} references"
    state = "are no longer" if message.resolved else "are"
    kinds = " or ".join(dict.fromkeys(alert.kind for alert in message.alerts))
    return f"{who} {state} {kinds}. {name}: {first.summary}"


def first_step(kind: Kind, steps: Steps) -> str | None:
    return next(iter(steps.get(kind, ())), None)


def cause(message: Message) -> str | None:
    causes = Counter(alert.cause for alert in reversed(message.alerts) if alert.cause)
    return causes.most_common(1)[0][0] if causes else None


def fields(message: Message) -> dict[str, str]:
    first, started = message.alerts[0], min(alert.started for alert in message.alerts)
    found = {"Severity": message.severity.value, "Since": words.timestamp(started)}
    if message.resolved:
        found["Lasted"] = words.duration(message.time - started)
    if first.place.chain:
        found["Chain"] = first.place.chain
    return found


def notes(message: Message, steps: Steps) -> dict[str, str]:
    found = {}
    if message.grouped:
        names = _members(message)
        more = f" and {len(names) - _MAX_LISTED} more" if len(names) > _MAX_LISTED else ""
        found[_noun(message).title()] = ", ".join(names[:_MAX_LISTED]) + more
    elif others := message.alerts[1:]:
        found["Also"] = " ".join(f"{alert.kind}: {alert.summary}" for alert in others)
    if not message.closes_key:
        if likely := cause(message):
            found["Likely cause"] = likely
        if step := first_step(message.kind, steps):
            found["First step"] = step
    return found


def feed_url(alert: Alert, agent_url: str) -> str | None:
    has_page = agent_url and alert.place.feed
    return f"{agent_url}/{words.feed_page(alert.subject)}" if has_page else None


def runbook_link(kind: Kind, runbook_url: str) -> str:
    return runbook_url and f"{runbook_url}#{kind.lower()}"


def links(message: Message, runbook_url: str, agent_url: str) -> dict[str, str]:
    first = message.alerts[0]
    found = {
        "Explorer": first.place.explorer,
        "Runbook": runbook_link(message.kind, runbook_url),
        "Feed": None if message.grouped else feed_url(first, agent_url),
        "Status": f"{agent_url}/" if message.grouped and agent_url else None,
    }
    return {name: url for name, url in found.items() if url}


def body(message: Message, runbook_url: str, agent_url: str, steps: Steps) -> str:
    labelled = fields(message) | notes(message, steps) | links(message, runbook_url, agent_url)
    return "\n".join([summary(message), *(f"{name}: {text}" for name, text in labelled.items())])


def shorten(text: str, limit: int) -> str:
    return text if len(text) <= limit else text[: limit - 1] + "…"


def _members(message: Message) -> list[str]:
    return list({a.subject: a.place.feed or a.subject for a in message.alerts}.values())


def _noun(message: Message) -> str:
    return "feeds" if message.alerts[0].place.feed else "references"
