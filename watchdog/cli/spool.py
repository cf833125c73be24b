"""Output for the agent, which must go on paging when a pipe is stuck, closed or on a full disk."""

import os
import queue
import threading
from contextlib import suppress

_MAX_WAITING = 50_000
_FLUSH_SECONDS = 1


class Spool:
    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._waiting: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._writer = threading.Thread(target=self._drain, daemon=True)
        self._writer.start()

    def write(self, text: str) -> None:
        if self._waiting.qsize() < _MAX_WAITING:
            self._waiting.put(text.encode(errors="replace"))

    def close(self) -> None:
        self._waiting.put(None)
        self._writer.join(_FLUSH_SECONDS)

    def _drain(self) -> None:
        while (data := self._waiting.get()) is not None:
            with suppress(OSError):
                while data:
                    data = data[os.write(self._descriptor, data) :]
