"""PagerDuty and Slack, which note what a person would learn from each message that they take."""

import random
import re

from tests.simulation.record import Message
from tests.simulation.site import CHAT, PAGER
from tests.simulation.world.network import DROP, GATEWAY_ERRORS, HANG, Response

_SIGN_IN = "<!DOCTYPE html><html><body>Sign in to continue</body></html>"
_TITLE = re.compile(r"(?:([A-Z][a-z ]+): )?([A-Z_]+) (.+?)( \(\d+ \w+\))?: ")
_LISTED = re.compile(r"\*(?:Feeds|References):\* (.*)")


class Receiver:
    def __init__(self, name, faults, record, on_message):
        self._name, self._faults, self._on_message = name, faults, on_message
        self._toss = random.Random(name).random
        self._messages = record.messages[name]
        self._read, self._taken = _FORMATS[name]

    def __call__(self, now, path, body):
        faults = self._faults.at(self._name, now)
        if "receiver_hang" in faults:
            return HANG
        if "receiver_403" in faults:
            return Response(faults["receiver_403"].pick((401, 403, 404)), "invalid_token")
        # In half of these spells only some requests fail, so that one can overtake another.
        if (errors := faults.get("receiver_5xx")) and (errors.wording < 30 or self._toss() < 0.5):
            return errors.pick(GATEWAY_ERRORS)
        if "receiver_429" in faults:
            return Response(429, retry_after=faults["receiver_429"].pick((None, 1, 30)))
        if "receiver_html" in faults:
            return Response(200, _SIGN_IN)
        self._messages.append(self._read(now, body))
        self._on_message()
        return DROP if "reply_lost" in faults else self._taken


def _read_event(now, event):
    if event["event_action"] == "resolve":
        return Message(now, event["dedup_key"])
    payload = event["payload"]
    details = payload["custom_details"]
    group = details.get("feeds") or details.get("references")
    subjects = tuple(group or [payload["source"]])
    return Message(
        now, event["dedup_key"], payload["severity"], payload["class"], subjects, bool(group)
    )


def _read_post(now, post):
    prefix, kind, subject, grouped = _TITLE.match(post["text"]).groups()
    key = (
        f"{kind}/{subject if not grouped or kind != 'REFERENCE_DOWN' else ''}{'*' * bool(grouped)}"
    )
    if prefix == "Resolved":
        return Message(now, key)
    sections = [block["text"]["text"] for block in post["blocks"] if "text" in block]
    severity = "critical" if sections[0].startswith(":red_circle:") else "warning"
    subjects = (subject,)
    if grouped:
        names = next(filter(None, map(_LISTED.match, sections)))[1].split(", ")
        subjects = tuple(n if kind == "REFERENCE_DOWN" else f"{subject}:{n}" for n in names)
    return Message(now, key, severity, kind, subjects, bool(grouped))


_FORMATS = {
    PAGER: (_read_event, Response(202, {"status": "success", "message": "Event processed"})),
    CHAT: (_read_post, Response(200, "ok")),
}
