"""The HTTP replies that Apprise gets. It reports only success or failure, and has no hook."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import Any


@dataclass
class Recording:
    # Each is a `requests.Response`.
    replies: list[Any] = field(default_factory=list)
    # Why the last request that got no reply failed.
    error: Exception | None = None


_recording: ContextVar[Recording | None] = ContextVar("recording", default=None)


@contextmanager
def record_replies() -> Iterator[Recording]:
    """Records the requests of this context, and no other thread's."""
    _tap_requests()
    token = _recording.set(recording := Recording())
    try:
        yield recording
    finally:
        _recording.reset(token)


@cache
def _tap_requests() -> None:
    session = import_module("requests").Session
    send = session.send

    def recording_send(*args: Any, **options: Any) -> Any:
        recording = _recording.get() or Recording()
        try:
            response = send(*args, **options)
        except Exception as error:
            recording.error = error
            raise
        recording.replies.append(response)
        return response

    session.send = recording_send
