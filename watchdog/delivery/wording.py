"""A message as plain text. Receivers add their own mark-up and escaping."""

from collections import Counter

from ..core import words
from ..core.runbook import STEPS
from ..state.outbox import Message

_PREFIX = {
    "escalated": "Escalated: ",
    "grown": "Spreading: ",
    "reminder": "Still open: ",
    "resolved": "Resolved: ",
    "test": "TEST, no action needed: ",
}
_MAX_LISTED = 100


def title(message: Message) -> str:
    scope = f" ({len(message.alerts)} feeds)" if message.grouped else ""
    return f"{_PREFIX.get(message.reason, '')}{message.kind} {message.subject}{scope}"


def summary(message: Message) -> str:
    first = message.alerts[0]
    if not message.grouped:
        return first.summary
    state = "are no longer" if message.resolved else "are"
    return (
        f"{len(message.alerts)} feeds of {message.subject} {state} {message.kind}. "
        f"{first.place.feed}: {first.summary}"
    )


def cause(message: Message) -> str | None:
    causes = Counter(alert.cause for alert in reversed(message.alerts) if alert.cause)
    return causes.most_common(1)[0][0] if causes else None


def facts(message: Message) -> dict[str, str]:
    first, started = message.alerts[0], min(alert.started for alert in message.alerts)
    found = {"Severity": message.severity.value, "Since": words.timestamp(started)}
    if message.resolved:
        found["Lasted"] = words.duration(message.time - started)
    if first.place.chain:
        found["Chain"] = first.place.chain
    return found


def notes(message: Message) -> dict[str, str]:
    found = {}
    if message.grouped:
        names = [alert.place.feed or alert.subject for alert in message.alerts]
        more = f" and {len(names) - _MAX_LISTED} more" if len(names) > _MAX_LISTED else ""
        found["Feeds"] = ", ".join(names[:_MAX_LISTED]) + more
    if not message.resolved:
        if likely := cause(message):
            found["Likely cause"] = likely
        found["First step"] = STEPS[message.kind][0]
    return found


def links(message: Message, runbook_url: str) -> dict[str, str]:
    explorer = message.alerts[0].place.explorer
    found = {"Explorer": explorer} if explorer else {}
    return found | ({"Runbook": f"{runbook_url}#{message.kind.lower()}"} if runbook_url else {})


def body(message: Message, runbook_url: str) -> str:
    labelled = facts(message) | notes(message) | links(message, runbook_url)
    return "\n".join([summary(message), *(f"{name}: {text}" for name, text in labelled.items())])


def shorten(text: str, limit: int) -> str:
    return text if len(text) <= limit else text[: limit - 1] + "…"
