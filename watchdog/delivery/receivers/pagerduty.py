"""PagerDuty's Events API v2."""

from typing import ClassVar

from ...config.section import setting
from ...config.values import Secret, Url
from ...core import words
from ...state.outbox import Message
from .. import wording
from .base import Receiver, Sender

# An event may be 512 KB.
_MAX_FEEDS = 500


class PagerDuty(Receiver):
    wakes: ClassVar[bool] = True
    at_once: ClassVar[int] = 4

    routing_key: Secret = setting(..., "The service's integration key.", min_length=1)
    url: Url = setting("https://events.pagerduty.com/v2/enqueue", "The Events API endpoint.")

    async def send(self, message: Message, sender: Sender) -> None:
        event = {"routing_key": self.routing_key, "dedup_key": message.key}
        if message.reason in ("resolved", "superseded"):
            await sender.post(self.url, event | {"event_action": "resolve"})
        else:
            await sender.post(self.url, event | _trigger(message, sender.runbook_url))


def _trigger(message: Message, runbook_url: str) -> dict[str, object]:
    first, cause = message.alerts[0], wording.cause(message)
    summary = f"{wording.title(message)}: {wording.summary(message)}"
    details = first.public_details()
    if message.grouped:
        details = {"feeds": {a.subject: a.summary for a in message.alerts[:_MAX_FEEDS]}}
    details["first_step"] = wording.notes(message)["First step"]
    if cause:
        summary += f" Likely cause: {cause}"
        details["likely_cause"] = cause
    links = wording.links(message, runbook_url)
    return {
        "event_action": "trigger",
        "client": "Oracle Watchdog",
        "links": [{"href": url, "text": name} for name, url in links.items()],
        "payload": {
            "summary": wording.shorten(summary, 1024),
            "source": message.subject,
            "severity": message.severity.value,
            "timestamp": words.timestamp(message.time),
            "component": first.place.oracle or message.subject,
            "group": first.place.chain or "watchdog",
            "class": message.kind.value,
            "custom_details": details,
        },
    }
