"""Every other service, through Apprise."""

import asyncio
import re
import threading
from concurrent.futures import Future
from typing import Annotated, Any

from pydantic import AfterValidator

from ... import net, redact
from ...config.section import setting
from ...state.outbox import Message
from .. import message_text
from . import apprise_services as services
from .apprise_replies import record_replies
from .base import Receiver, Sender, Undelivered, is_final, refuse_web_page

_TYPES = {"critical": "failure", "warning": "warning"}
_TIMEOUT = 60
_NOT_ACCEPTED = "Apprise does not accept this as the URL of one service"
# These answer a message that they took with a web page.
_ANSWER_IN_HTML = ("callmebot",)


def _service_url(url: str) -> str:
    if not re.match(r"[A-Za-z][A-Za-z0-9+]*://", redact.register(redact.register_url(url))):
        raise ValueError("is not an Apprise URL such as tgram://TOKEN/CHAT")
    if re.search(r"\s#", url):
        raise ValueError("has a comment after it; put the comment on a line of its own")
    if reason := services.why_refused(url):
        raise ValueError(reason)
    return url


class Apprise(Receiver):
    url: Annotated[str, AfterValidator(_service_url)] = setting(..., "Any Apprise URL.")

    @property
    def wakes(self) -> bool:
        return services.scheme_of(self.url) in services.IDENTITY_PARAMETER

    @property
    def max_backoff(self) -> float:
        # A URL with several targets fails as a whole, so each retry may reach the good ones
        # again. A service that keeps incidents drops such repeats.
        return super().max_backoff if self.wakes else 1800

    def fault(self) -> str | None:
        return _NOT_ACCEPTED if services.plugin_for(self.url) is None else None

    async def send(self, message: Message, sender: Sender) -> None:
        if message.closes_key and (close := services.close_by_alias(self.url, message.key)):
            (url, headers), note = close, {"note": message_text.title(message)}
            await sender.post(url, note, headers)
            return
        outcome: Future[None] = Future()
        outcome.set_running_or_notify_cancel()

        def work() -> None:
            try:
                self._notify(message, sender)
                outcome.set_result(None)
            except Exception as error:
                outcome.set_exception(error)

        # Its own daemon thread: a hung service must hold neither a shared pool nor shutdown.
        threading.Thread(target=work, daemon=True).start()
        try:
            await asyncio.wait_for(asyncio.wrap_future(outcome), _TIMEOUT)
        except TimeoutError:
            raise Undelivered("no answer in time") from None

    def _notify(self, message: Message, sender: Sender) -> None:
        import apprise  # Slow to import, and large.

        if (plugin := services.plugin_for(services.url_for(self.url, message.key))) is None:
            raise Undelivered(_NOT_ACCEPTED, final=True)
        with record_replies() as recording:
            result = apprise.Apprise(plugin).notify(
                title=message_text.title(message),
                body=message_text.body(message, sender.runbook_url, sender.agent_url, sender.steps),
                notify_type="success" if message.closes_key else _TYPES[message.severity],
                # Any other format lets outside text such as <!channel> through.
                body_format="text",
            )
        replies = recording.replies
        if replies and services.scheme_of(self.url) not in _ANSWER_IN_HTML:
            _refuse_detour(replies[-1])
        if not result:
            if recording.error:
                raise Undelivered(net.describe(recording.error))
            if not (refusals := [reply for reply in replies if not reply.ok]):
                raise Undelivered("the service did not take the message")
            final = all(is_final(reply.status_code, reply.content) for reply in refusals)
            status = refusals[-1].status_code
            raise Undelivered(f"HTTP {status}", final=final, status=status)


def _refuse_detour(response: Any) -> None:
    """Apprise follows redirects, and takes any 200 for success."""
    if not response.ok:
        return
    refuse_web_page(response.status_code, response.content)
    if response.history and response.history[0].request.method != response.request.method:
        raise Undelivered(f"HTTP {response.history[0].status_code}: a redirect dropped the message")
