"""The only place that reads the time. One clock is handed in from the top."""

import time

from .core.observations import Moment


class Clock:
    def __init__(self) -> None:
        self._origin = time.time() - time.monotonic()

    def now(self) -> float:
        """For holds, timeouts and rests. It starts at the wall clock, but is never set."""
        return self._origin + time.monotonic()

    def wall(self) -> float:
        """For dates in messages, silences and market hours. It may be wrong, and may jump."""
        return time.time()

    def moment(self) -> Moment:
        return Moment(self.now(), self.wall())
