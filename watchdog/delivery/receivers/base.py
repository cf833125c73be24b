"""What every receiver has: its route, and one way to send."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from hashlib import sha256
from typing import Annotated, ClassVar, NamedTuple

import aiohttp

from ... import net
from ...clock import Clock
from ...config.section import KindName, Section, SeverityName, setting
from ...config.values import Duration, Name, one_or_more
from ...core.alerts import Alert, Kind
from ...core.runbook import STEPS
from ...state.outbox import Message
from ..matching import matches


class Undelivered(Exception):
    def __init__(self, reason: str, *, final: bool = False, wait: float | None = None) -> None:
        super().__init__(reason)
        self.final = final
        self.wait = wait


class Sender(NamedTuple):
    """What sending needs besides the message."""

    session: aiohttp.ClientSession
    clock: Clock
    runbook_url: str
    # This agent's number, where there are several.
    shard: str = ""
    # The runbook: what to do about each kind of alert.
    steps: Mapping[Kind, Sequence[str]] = STEPS

    async def post(self, url: str, body: object) -> None:
        try:
            reply = await net.request(self.session, "POST", url, body=body)
        except net.NetError as error:
            raise Undelivered(str(error)) from None
        if not reply.ok:
            raise Undelivered(str(reply), final=is_final(reply.status), wait=reply.retry_after)


def is_final(status: int) -> bool:
    return status < 500 and status not in (408, 425, 429)


class Receiver(Section):
    # Whether it wakes someone, so that a lone critical alert must not wait for company.
    wakes: ClassVar[bool] = False
    # Whether it keeps alerts itself: it then gets each one ungrouped, and every change.
    mirrors: ClassVar[bool] = False
    at_once: ClassVar[int] = 1
    max_backoff: ClassVar[float] = 30

    type: str = setting(..., "`pagerduty`, `slack`, `apprise` or `alertmanager`.")
    min_severity: SeverityName = setting("warning", "The least severity that it is sent.")
    kinds: Annotated[list[KindName], one_or_more(KindName)] = setting(
        [], "Only these kinds. Default: all."
    )
    subjects: Annotated[list[Name], one_or_more(Name)] = setting(
        [], "Only these subjects, with `*` as a wildcard. Default: all."
    )
    repeat: Duration = setting("4h", "The time between reminders; `0s` sends none.")
    group_wait: Duration = setting("0s", "How long a feed's alert waits for others to join it.")

    def accepts(self, alert: Alert) -> bool:
        severe = alert.severity.rank >= self.min_severity.rank
        return severe and matches(alert, self.kinds, self.subjects)

    @cached_property
    def destination(self) -> str:
        address = [value for key, value in self if key not in Receiver.model_fields]
        return sha256(repr(address).encode()).hexdigest()[:12]

    def fault(self) -> str | None:
        """What is wrong with the settings, where finding out is too slow for `validate`."""
        return None

    @abstractmethod
    async def send(self, message: Message, sender: Sender) -> None:
        """Raises Undelivered."""

    async def resend(
        self, firing: Sequence[Alert], ended: Sequence[Message], sender: Sender
    ) -> None:
        """Called every `repeat` on a receiver that mirrors, in place of reminders."""
