"""Alertmanager's API v2. Its cluster deduplicates the alerts of several replicas."""

import asyncio
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Annotated, ClassVar

from ...config.section import setting
from ...config.values import Interval, Url, one_or_more
from ...core.alerts import Alert, Severity
from ...core.runbook import STEPS
from ...state.outbox import Message
from .base import Receiver, Sender, Undelivered

# As Prometheus does: an alert outlives three missed resends.
_LIFETIME_IN_RESENDS = 4
_MIN_LIFETIME = 240
# How long the other instances get once one has accepted. Resends reach them later.
_STRAGGLER_WAIT = 1.0


class Alertmanager(Receiver):
    mirrors: ClassVar[bool] = True
    at_once: ClassVar[int] = 8

    urls: Annotated[list[Url], one_or_more(Url)] = setting(
        ..., "Every instance of the cluster, not a load balancer.", min_length=1
    )
    repeat: Interval = setting("60s", "The time between resends, without which alerts expire.")

    async def send(self, message: Message, sender: Sender) -> None:
        alert = message.alerts[0]
        entries = [self._entry(alert, sender, message.time if message.resolved else None)]
        if message.reason in ("escalated", "eased"):
            # Severity is a label, so the alert under the old one has to be ended.
            old = next(level for level in Severity if level is not alert.severity)
            entries.append(self._entry(alert, sender, message.time, old))
        await self._post(entries, sender)

    async def resend(
        self, firing: Sequence[Alert], ended: Sequence[Message], sender: Sender
    ) -> None:
        entries = [self._entry(alert, sender, None) for alert in firing]
        entries += [self._entry(message.alerts[0], sender, message.time) for message in ended]
        if entries:
            await self._post(entries, sender)

    async def _post(self, entries: list[dict[str, object]], sender: Sender) -> None:
        posts = [asyncio.create_task(_post_to(url, entries, sender)) for url in self.urls]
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

    def _entry(
        self, alert: Alert, sender: Sender, ended: float | None, severity: Severity | None = None
    ) -> dict[str, object]:
        place, now = alert.place, sender.clock.wall()
        labels = {
            "alertname": alert.kind.value,
            "kind": alert.kind.value,
            "subject": alert.subject,
            "severity": (severity or alert.severity).value,
            "chain": place.chain,
            "oracle": place.oracle,
            "feed": place.feed,
            "shard": None if place.oracle else sender.shard,
        }
        annotations = alert.public_details() | {
            "summary": alert.summary,
            "first_step": STEPS[alert.kind][0],
            "explorer_url": place.explorer,
            "runbook_url": sender.runbook_url and f"{sender.runbook_url}#{alert.kind.lower()}",
        }
        ends = ended or now + max(_MIN_LIFETIME, _LIFETIME_IN_RESENDS * self.repeat)
        return {
            "labels": {name: value for name, value in labels.items() if value},
            "annotations": {name: str(value) for name, value in annotations.items() if value},
            # A chain's clock may run ahead of ours, and a start after the end is refused.
            "startsAt": _rfc3339(max(0, min(alert.started, now, ends - 0.001))),
            "endsAt": _rfc3339(ends),
        }


async def _post_to(url: str, entries: object, sender: Sender) -> Undelivered | None:
    route = "/api/v2/alerts"
    try:
        await sender.post(url.rstrip("/").removesuffix(route) + route, entries)
    except Undelivered as fault:
        return fault
    return None


def _rfc3339(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds")
