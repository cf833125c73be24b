"""PagerDuty's Events API v2."""

import re
from typing import ClassVar, Self
from urllib.parse import urlsplit

from pydantic import field_validator, model_validator

from ...config.section import setting
from ...config.values import Secret, Url
from ...core import words
from ...state.outbox import Message
from .. import message_text
from .base import Pace, Receiver, Sender

# An event may be 512 KB.
_MAX_FEEDS = 500
_KEY_LENGTH = 32


class PagerDuty(Receiver):
    # At most 120 events in any minute.
    pace: ClassVar[Pace] = Pace(interval=0.6, burst=20, at_once=4)

    routing_key: Secret = setting(..., "The service's integration key.", min_length=1)
    url: Url = setting("https://events.pagerduty.com/v2/enqueue", "The Events API endpoint.")

    @field_validator("routing_key")
    @classmethod
    def _is_one_word(cls, key: str) -> str:
        if re.search(r"""[\s#"']""", key):
            raise ValueError("holds a space, quote or #, as no key does; is a comment after it?")
        return key

    @model_validator(mode="after")
    def _has_nothing_after_the_key(self) -> Self:
        # Compatible services at another `url` have keys of their own. A shorter key may be
        # a placeholder for `validate`.
        is_pagerduty = (urlsplit(self.url).hostname or "").endswith(".pagerduty.com")
        if is_pagerduty and len(self.routing_key) > _KEY_LENGTH:
            raise ValueError(
                f"`routing_key` has {len(self.routing_key)} characters, "
                f"but a PagerDuty integration key has {_KEY_LENGTH}"
            )
        return self

    @property
    def wakes(self) -> bool:
        return True

    async def send(self, message: Message, sender: Sender) -> None:
        event = {"routing_key": self.routing_key, "dedup_key": message.key}
        action = {"event_action": "resolve"} if message.closes_key else _trigger(message, sender)
        await sender.post(self.url, {**event, **action})


def _trigger(message: Message, sender: Sender) -> dict[str, object]:
    first, cause = message.alerts[0], message_text.cause(message)
    summary = f"{message_text.title(message)}: {message_text.summary(message)}"
    details = first.public_details()
    if message.grouped:
        listed = reversed(message.alerts[:_MAX_FEEDS])
        details = {
            "feeds" if first.place.feed else "references": {a.subject: a.summary for a in listed}
        }
    elif others := message.alerts[1:]:
        details["also"] = {alert.kind.value: alert.summary for alert in others}
    if step := message_text.first_step(message.kind, sender.steps):
        details["first_step"] = step
    if cause:
        summary += f" Likely cause: {cause}"
        details["likely_cause"] = cause
    links = message_text.links(message, sender.runbook_url, sender.agent_url)
    return {
        "event_action": "trigger",
        "client": "Oracle Watchdog",
        "links": [{"href": url, "text": name} for name, url in links.items()],
        "payload": {
            "summary": message_text.shorten(summary, 1024),
            "source": message.subject,
            "severity": message.severity.value,
            "timestamp": words.timestamp(message.time),
            "component": first.place.oracle or message.subject,
            "group": first.place.chain or "watchdog",
            "class": message.kind.value,
            "custom_details": details,
        },
    }
