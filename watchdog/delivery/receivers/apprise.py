"""Every other service, through Apprise."""

import asyncio
import re
import threading
from concurrent.futures import Future
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator

from ... import redact
from ...config.section import setting
from ...state.outbox import Message
from .. import wording
from .base import Receiver, Sender, Undelivered, is_final

_TYPES = {"critical": "failure", "warning": "warning"}
_TIMEOUT = 60
_NOT_ACCEPTED = "Apprise does not accept this as the URL of one service"


def _service_url(url: str) -> str:
    if not re.match(r"[A-Za-z][A-Za-z0-9+]*://", redact.register(redact.register_url(url))):
        raise ValueError("is not an Apprise URL such as tgram://TOKEN/CHAT")
    return url


class Apprise(Receiver):
    # A URL with several targets fails as a whole, so each retry may reach the good ones again.
    max_backoff: ClassVar[float] = 1800

    url: Annotated[str, AfterValidator(_service_url)] = setting(..., "Any Apprise URL.")

    def fault(self) -> str | None:
        return None if self._service() else _NOT_ACCEPTED

    async def send(self, message: Message, sender: Sender) -> None:
        outcome: Future[None] = Future()
        outcome.set_running_or_notify_cancel()

        def work() -> None:
            try:
                self._notify(message, sender.runbook_url)
                outcome.set_result(None)
            except Exception as error:
                outcome.set_exception(error)

        # Its own daemon thread: a hung service must hold neither a shared pool nor shutdown.
        threading.Thread(target=work, daemon=True).start()
        try:
            await asyncio.wait_for(asyncio.wrap_future(outcome), _TIMEOUT)
        except TimeoutError:
            raise Undelivered("no answer in time") from None

    def _service(self) -> Any:
        import apprise  # Slow to import, and large.

        service = apprise.Apprise()
        return service if service.add(self.url) and len(service) == 1 else None

    def _notify(self, message: Message, runbook_url: str) -> None:
        if not (service := self._service()):
            raise Undelivered(_NOT_ACCEPTED, final=True)
        result = service.notify(
            title=wording.title(message),
            body=wording.body(message, runbook_url),
            notify_type="success" if message.resolved else _TYPES[message.severity],
            # Any other format lets outside text such as <!channel> through.
            body_format="text",
        )
        if not result:
            # The HTTP status appears only in Apprise's log text.
            status = re.search(r"error=(\d{3})\b", " ".join(map(str, result.logs())))
            if status is None:
                raise Undelivered("the service did not take the message")
            raise Undelivered(f"HTTP {status[1]}", final=is_final(int(status[1])))
