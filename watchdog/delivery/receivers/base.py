"""What every receiver has: its filters, and one way to send."""

import re
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from typing import Annotated, ClassVar, NamedTuple

import aiohttp

from ... import net
from ...clock import Clock
from ...config.section import KindName, Section, SeverityName, setting
from ...config.values import Duration, Name, one_or_more
from ...core.alerts import Alert
from ...state.outbox import Message
from ..matching import Filter
from ..message_text import Steps

_HTML = re.compile(
    rb"(?:\xef\xbb\xbf)?\s*(?:<\?xml[^>]*>\s*|<!--.*?-->\s*)*+"
    rb"<(?:!doctype\s+html|html|head|body|meta|title|script|style|link|form|div|h1|p|a)[\s>]",
    re.IGNORECASE | re.DOTALL,
)
# PagerDuty and Telegram answer a wrong key or channel with a 400.
_BAD_KEY = re.compile(rb"(?:routing|api).key|invalid.token|(?:chat|channel).not.found", re.I)
_YES = ("ok", "success", "true", "accepted", "queued", "1")


class Undelivered(Exception):
    def __init__(
        self, reason: str, *, final: bool = False, wait: float | None = None, status: int = 0
    ) -> None:
        super().__init__(reason)
        # A revoked key or a deleted channel is retried, but seldom mends by itself.
        self.is_denial = status in (401, 403, 404, 410)
        # The message itself was refused, so it is not tried again.
        self.final = final
        # From `Retry-After`.
        self.wait = wait


@dataclass(frozen=True)
class Sender:
    """What sending needs besides the message."""

    session: aiohttp.ClientSession
    clock: Clock
    runbook_url: str
    # This agent's number, where there are several.
    shard: str = ""
    # The runbook: what to do about each kind of alert.
    steps: Steps = field(default_factory=dict)
    # Where the person on call can open the agent's pages.
    agent_url: str = ""
    # By URL, how far a server's clock was last seen to be ahead of `clock.wall()`.
    clock_leads: dict[str, float] = field(default_factory=dict)

    async def post(
        self,
        url: str,
        body: object,
        headers: Mapping[str, str] | None = None,
        answers_nothing: bool = False,
    ) -> net.Reply:
        """`answers_nothing` is for a service whose acknowledgement is an empty 200."""
        try:
            reply = await net.request(self.session, "POST", url, body=body, headers=headers)
        except net.NetError as error:
            raise Undelivered(str(error)) from None
        if not reply.ok:
            final = is_final(reply.status, reply.body)
            raise Undelivered(str(reply), final=final, wait=reply.retry_after, status=reply.status)
        refuse_web_page(reply.status, reply.body)
        if not (_is_acknowledgement(reply) or (answers_nothing and not reply.body.strip())):
            raise Undelivered(f"{reply}, which is no acknowledgement")
        return reply


def _is_acknowledgement(reply: net.Reply) -> bool:
    """Relays and compatible services each say yes in their own way. A bare 200 says nothing."""
    if isinstance(answer := reply.json(), dict):
        if answer.get("error") or answer.get("errors"):
            return False
        for key in ("ok", "success", "status"):
            if key in answer:
                return str(answer[key]).lower() in _YES
        return reply.status != 200 or not answer
    return reply.status != 200 or reply.body.decode(errors="replace").strip().lower() in _YES


def is_final(status: int, body: bytes) -> bool:
    """Whether the message itself was refused. A wrong key or address may be put right."""
    return status == 413 or (
        status in (400, 422) and not (_HTML.match(body[:16384]) or _BAD_KEY.search(body[:4096]))
    )


def refuse_web_page(status: int, body: bytes) -> None:
    """A proxy's sign-in page comes with a 200, although the message went nowhere."""
    if _HTML.match(body[:16384]):
        raise Undelivered(f"HTTP {status}: an HTML page, such as a sign-in page, came in reply")


class Pace(NamedTuple):
    # The seconds between sends, once `burst` sends have gone without a pause.
    interval: float
    burst: int
    at_once: int


class Receiver(Section):
    # Whether it keeps alerts itself: it then gets each one ungrouped, and every change.
    mirrors: ClassVar[bool] = False
    # Slack's rate, which suits most chat services.
    pace: ClassVar[Pace] = Pace(interval=1, burst=5, at_once=1)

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

    @property
    def wakes(self) -> bool:
        """Whether it wakes someone. It then gets one page for each incident, with no group_wait
        for a critical alert."""
        return False

    @property
    def max_backoff(self) -> float:
        """The longest wait between two tries of one message."""
        return 30

    def accepts(self, alert: Alert) -> bool:
        severe = alert.severity.rank >= self.min_severity.rank
        return severe and self.filter.matches(alert)

    @cached_property
    def filter(self) -> Filter:
        return Filter(self.kinds, self.subjects)

    @cached_property
    def destination(self) -> str:
        """A hash of the address. A new token in `headers` still reaches the same place."""
        ignored = {*Receiver.model_fields, "headers"}
        address = [getattr(self, key) for key in type(self).model_fields if key not in ignored]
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
