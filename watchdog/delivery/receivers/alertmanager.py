"""Alertmanager's API v2. Its cluster deduplicates the alerts of several replicas."""

import asyncio
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Annotated, ClassVar, NamedTuple

from ...config.section import setting
from ...config.values import Headers, Interval, Url, one_or_more
from ...core.alerts import Alert, Severity
from ...state.outbox import Message
from ..message_text import feed_url, first_step, runbook_link
from .base import Pace, Receiver, Sender, Undelivered

# As Prometheus does: an alert outlives three missed resends.
_LIFETIME_IN_RESENDS = 4
_MIN_LIFETIME = 240
# How long the other instances get once one has accepted. Resends reach them later.
_STRAGGLER_WAIT = 1.0
_CLOCK_TOLERANCE = 15
_ROUTE = "/api/v2/alerts"


class _Entry(NamedTuple):
    alert: Alert
    severity: Severity
    # By the host's wall clock. None while it fires.
    ended: float | None = None


class Alertmanager(Receiver):
    mirrors: ClassVar[bool] = True
    pace: ClassVar[Pace] = Pace(interval=0, burst=1, at_once=8)

    urls: Annotated[list[Url], one_or_more(Url)] = setting(
        ..., "Every instance of the cluster, not a load balancer.", min_length=1
    )
    headers: Headers = setting({}, "Sent with each request, such as `Authorization`.")
    repeat: Interval = setting("60s", "The time between resends, without which alerts expire.")

    async def send(self, message: Message, sender: Sender) -> None:
        ended = message.time if message.closes_key else None
        entries = [_Entry(alert, alert.severity, ended) for alert in message.alerts]
        if message.reason in ("escalated", "eased"):
            # Severity is a label, so the alert under the old one has to be ended.
            old = next(level for level in Severity if level is not message.severity)
            entries.append(_Entry(message.alerts[0], old, message.time))
        await self._post(entries, sender)

    async def resend(
        self, firing: Sequence[Alert], ended: Sequence[Message], sender: Sender
    ) -> None:
        entries = [_Entry(alert, alert.severity) for alert in firing]
        entries += [
            _Entry(a, a.severity, message.time) for message in ended for a in message.alerts
        ]
        if entries:
            await self._post(entries, sender)

    async def _post(self, entries: list[_Entry], sender: Sender) -> None:
        posts = [asyncio.create_task(self._post_to(url, entries, sender)) for url in self.urls]
        try:
            faults = []
            for post in asyncio.as_completed(posts):
                if (fault := await post) is None:
                    await asyncio.wait(posts, timeout=_STRAGGLER_WAIT)
                    return
                faults.append(fault)
            raise min(faults, key=lambda fault: fault.final)
        finally:
            for task in posts:
                task.cancel()

    async def _post_to(self, url: str, entries: list[_Entry], sender: Sender) -> Undelivered | None:
        url = url.rstrip("/").removesuffix(_ROUTE) + _ROUTE
        try:
            # A second post follows only if the first showed that its dates were wrong.
            for _ in range(2):
                lead = sender.clock_leads.get(url, 0)
                body = [self._json(entry, sender, lead) for entry in entries]
                reply = await sender.post(url, body, self.headers, answers_nothing=True)
                seen = lead if reply.date is None else reply.date - sender.clock.wall()
                if abs(seen - lead) <= _CLOCK_TOLERANCE:
                    break
                sender.clock_leads[url] = seen
        except Undelivered as fault:
            return fault
        return None

    def _json(self, entry: _Entry, sender: Sender, lead: float) -> dict[str, object]:
        """Alertmanager judges `endsAt` by its own clock, which is `lead` ahead of the host's."""
        alert, place, now = entry.alert, entry.alert.place, sender.clock.wall()
        labels = {
            "alertname": alert.kind.value,
            "kind": alert.kind.value,
            "subject": alert.subject,
            "severity": entry.severity.value,
            "chain": place.chain,
            "oracle": place.oracle,
            "feed": place.feed,
            "shard": None if place.oracle else sender.shard,
        }
        annotations = alert.public_details() | {
            "summary": alert.summary,
            "first_step": first_step(alert.kind, sender.steps),
            "feed_url": feed_url(alert, sender.agent_url),
            "explorer_url": place.explorer,
            "runbook_url": runbook_link(alert.kind, sender.runbook_url),
        }
        ends = entry.ended or now + max(_MIN_LIFETIME, _LIFETIME_IN_RESENDS * self.repeat)
        return {
            "labels": {name: value for name, value in labels.items() if value},
            "annotations": {name: str(value) for name, value in annotations.items() if value},
            # A chain's clock may run ahead of ours, and a start after the end is refused.
            "startsAt": _rfc3339(max(0, min(alert.started, now, ends - 0.001) + lead)),
            "endsAt": _rfc3339(ends + lead),
        }


def _rfc3339(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds")
