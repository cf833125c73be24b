"""The HTTP replies that Apprise gets. It reports only success or failure, and has no hook."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from typing import Any

_replies: ContextVar[list[Any] | None] = ContextVar("replies", default=None)


@contextmanager
def recorded_replies() -> Iterator[list[Any]]:
    """Collects each `requests.Response` of this context, and of no other thread's."""
    _tap_requests()
    replies: list[Any] = []
    token = _replies.set(replies)
    try:
        yield replies
    finally:
        _replies.reset(token)


@cache
def _tap_requests() -> None:
    session = import_module("requests").Session
    send = session.send

    def recording_send(*args: Any, **options: Any) -> Any:
        response = send(*args, **options)
        if (replies := _replies.get()) is not None:
            replies.append(response)
        return response

    session.send = recording_send
