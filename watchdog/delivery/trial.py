"""A test message, sent once through each receiver with no store and no retries."""

import asyncio
from collections.abc import Mapping
from dataclasses import replace

from .. import net
from ..clock import Clock
from ..core.alerts import Alert, Kind, Severity
from ..state.outbox import Message
from .courier import send
from .receivers.base import Receiver, Sender, Undelivered

_SUBJECT = "test-alert"
_SUMMARY = "This is a test of Oracle Watchdog's delivery. Nothing is wrong."


async def try_receivers(
    receivers: Mapping[str, Receiver], keep_open: float, clock: Clock
) -> dict[str, str | None]:
    """Each receiver's fault, or None."""
    alert = Alert(Kind.STALE, _SUBJECT, Severity.CRITICAL, clock.wall(), _SUMMARY)

    async def attempt(name: str, receiver: Receiver) -> str | None:
        message = Message(name, f"TEST/{_SUBJECT}", "test", clock.now(), (alert,))
        try:
            await send(receiver, message, sender)
            if receiver.wakes or receiver.mirrors:
                await asyncio.sleep(keep_open)
                await send(receiver, replace(message, reason="resolved", time=clock.now()), sender)
        except Undelivered as fault:
            return str(fault)
        return None

    async with net.new_session() as session:
        sender = Sender(session, clock, "")
        faults = await asyncio.gather(*(attempt(*pair) for pair in receivers.items()))
    return dict(zip(receivers, faults, strict=True))
