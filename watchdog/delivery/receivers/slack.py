"""Slack's incoming webhooks."""

import re
from html import escape

from ...config.section import setting
from ...config.values import Url
from ...state.outbox import Message
from .. import message_text
from .base import Receiver, Sender

_ICONS = {"critical": ":red_circle:", "warning": ":large_yellow_circle:"}


class Slack(Receiver):
    url: Url = setting(..., "The incoming webhook.")

    async def send(self, message: Message, sender: Sender) -> None:
        await sender.post(self.url, _payload(message, sender))


def _payload(message: Message, sender: Sender) -> dict[str, object]:
    title, summary = message_text.title(message), message_text.summary(message)
    icon = ":large_green_circle:" if message.resolved else _ICONS[message.severity]
    fields, notes = message_text.fields(message), message_text.notes(message, sender.steps)
    blocks: list[object] = [
        {"type": "section", "text": _mrkdwn(f"{icon} *{_safe(title)}*\n{_safe(summary, 2000)}")},
        {"type": "section", "fields": [_mrkdwn(f"*{k}*\n{_safe(v)}") for k, v in fields.items()]},
        *(
            {"type": "section", "text": _mrkdwn(f"*{k}:* {_safe(v, 2900)}")}
            for k, v in notes.items()
        ),
    ]
    if links := message_text.links(message, sender.runbook_url, sender.agent_url):
        row = " · ".join(f"<{_safe(url).replace('|', '%7C')}|{k}>" for k, url in links.items())
        blocks.append({"type": "context", "elements": [_mrkdwn(row)]})
    return {"text": _safe(f"{title}: {summary}", 3000), "blocks": blocks, "unfurl_links": False}


def _mrkdwn(text: str) -> dict[str, object]:
    # `verbatim` keeps a bare @channel or URL from being made live.
    return {"type": "mrkdwn", "text": text, "verbatim": True}


def _safe(text: str, limit: int = 700) -> str:
    """Escaped, then cut to Slack's limits without splitting an escape."""
    return re.sub(r"&\w*…$", "…", message_text.shorten(escape(text, quote=False), limit))
