"""Sends one receiver's messages: in order for each alert, and until each is taken or refused."""

import asyncio
import logging
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from tenacity import AsyncRetrying, retry_if_exception, wait_exponential, wait_random

from ..clock import Clock
from ..core.alerts import Alert, Severity
from ..state.outbox import Message
from . import message_text
from .pacing import Turnstile
from .receivers.base import Receiver, Sender, Undelivered

log = logging.getLogger(__name__)

GIVE_UP_AFTER = 7 * 86400
# After any failure the whole receiver rests, or a long backlog would hammer it.
_REST = 0.5
_REPEAT_RESOLVES_FOR = 300


class Attempt(NamedTuple):
    # Its place in the outbox; None for a resend.
    number: int | None
    message: Message
    # None when the message was taken.
    fault: Undelivered | None

    @property
    def title(self) -> str:
        return message_text.title(self.message)

    @property
    def is_last(self) -> bool:
        return self.fault is None or self.fault.final


class Courier:
    def __init__(
        self, receiver: Receiver, sender: Sender, report: Callable[[Attempt], None]
    ) -> None:
        self.receiver = receiver
        self.sender = sender
        self.outcomes = Counter(sent=0, retried=0, refused=0)
        self.error: str | None = None
        # One queue and one task for each key, so a message that keeps failing blocks no other.
        self.lanes: dict[str, deque[tuple[int, Message]]] = {}
        self.tasks: set[asyncio.Task[None]] = set()
        self._report = report
        self._turnstile = Turnstile(receiver.pace, sender.clock)
        # A mirror's recent resolves, which `resend` repeats for any instance that missed them.
        self._ended: dict[str, Message] = {}

    def unsent(self) -> list[Message]:
        return [message for lane in self.lanes.values() for _, message in lane]

    def submit(self, number: int, message: Message) -> None:
        if message.key not in self.lanes:
            self.lanes[message.key] = deque()
            task = asyncio.create_task(self._drain(message.key))
            self.tasks.add(task)
            task.add_done_callback(self.tasks.discard)
        self.lanes[message.key].append((number, message))
        self._ended.pop(message.key, None)
        if _is_urgent(message):
            self._turnstile.hurry(message.key)

    def readdress(self, receiver: Receiver, sender: Sender) -> None:
        if receiver.destination != self.receiver.destination:
            self._turnstile.start_afresh(receiver.pace)
        self.receiver, self.sender = receiver, sender

    async def resend(self, name: str, firing: Sequence[Alert]) -> None:
        clock, fault = self.sender.clock, None
        now = clock.now()
        self._ended = {
            k: end for k, end in self._ended.items() if now - end.time < _REPEAT_RESOLVES_FOR
        }
        reminder = Message(name, "", "reminder", now, tuple(firing))
        ended = [_dated(message, clock) for message in self._ended.values()]
        try:
            await self.receiver.resend(firing, ended, self.sender)
        except Undelivered as refusal:
            fault = refusal
        # A failed resend raises DELIVERY_FAILED, since the alerts would expire as if resolved.
        if firing and (fault or self.error):
            self._record(Attempt(None, reminder, fault))

    async def _drain(self, key: str) -> None:
        lane = self.lanes[key]
        while lane:
            number, message = lane[0]
            retrying = AsyncRetrying(
                retry=retry_if_exception(lambda e: isinstance(e, Undelivered) and not e.final),
                wait=wait_exponential(_REST, self.receiver.max_backoff) + wait_random(0, _REST),
            )
            fault = None
            try:
                await retrying(self._attempt, number, message)
            except Undelivered as refusal:
                fault = refusal
            lane.popleft()
            if message.resolved and self.receiver.mirrors and not lane:
                self._ended[key] = message
            self._record(Attempt(number, message, fault))
        del self.lanes[key]

    async def _attempt(self, number: int, message: Message) -> None:
        # A critical alert also hurries the messages that must go before it under its key.
        is_urgent = any(_is_urgent(queued) for _, queued in self.lanes[message.key])
        async with self._turnstile.turn(message.key, is_urgent):
            try:
                await send(self.receiver, message, self.sender)
            except Undelivered as fault:
                fault.final = fault.final or self.sender.clock.now() - message.time > GIVE_UP_AFTER
                if not fault.final:
                    self._turnstile.rest(fault.wait or _REST)
                    self._record(Attempt(number, message, fault))
                raise

    def _record(self, attempt: Attempt) -> None:
        message, fault = attempt.message, attempt.fault
        outcome = "sent" if fault is None else "refused" if fault.final else "retried"
        self.outcomes[outcome] += 1
        if fault and (fault.final or str(fault) != self.error):
            log.warning("%s: %s %s: %s", message.receiver, attempt.title, outcome, fault)
        self.error = str(fault) if fault else None
        self._report(attempt)


async def send(receiver: Receiver, message: Message, sender: Sender) -> None:
    """One try. Whatever goes wrong, it raises Undelivered."""
    try:
        await receiver.send(_dated(message, sender.clock), sender)
    except Undelivered:
        raise
    except Exception as error:
        log.exception("%s: sending failed", message.receiver)
        raise Undelivered(f"internal error: {type(error).__name__}") from None


def _is_urgent(message: Message) -> bool:
    is_news = not message.closes_key and message.reason != "reminder"
    return is_news and message.severity is Severity.CRITICAL


def _dated(message: Message, clock: Clock) -> Message:
    """With its time by the wall clock, which differs once that is set while the agent runs."""
    return replace(message, time=message.time + round(clock.wall() - clock.now()))
