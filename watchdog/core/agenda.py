"""The one place that decides which of a chain's feeds a read can skip.

Checks are pure functions of `Evidence`. Its parts from outside are the reading, the references,
the market's session, how far logs have been read, and the time, which a feed's `due` covers. A
feed is skipped only while all of these are as they were when it was judged, and no longer than
its `rests_until`.
"""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import compress, filterfalse, repeat
from math import inf
from operator import ge, is_not

from .checks.evidence import session_at
from .feed import FeedMonitor
from .market import Market, Session
from .observations import Reading, ReadTime


class Agenda:
    """It works on whole columns, since a loop that touched every feed would cost the most."""

    def __init__(self, feeds: Iterable[FeedMonitor]) -> None:
        self._feeds = list(feeds)
        self._subjects = [feed.rule.subject for feed in self._feeds]
        self._position = {subject: at for at, subject in enumerate(self._subjects)}
        # The positions of the feeds that depend on each of these.
        self._on_market: dict[Market, list[int]] = defaultdict(list)
        self._on_logs = [at for at, feed in enumerate(self._feeds) if feed.rule.cache]
        for position, feed in enumerate(self._feeds):
            if feed.rule.market:
                self._on_market[feed.rule.market].append(position)
        # What the feeds were last judged on.
        self._readings: list[Reading | None] = [None] * len(self._feeds)
        self._dues = array("d", [inf] * len(self._feeds))
        self._visits = array("d", [-inf] * len(self._feeds))
        self._sessions: dict[Market, Session] = {}
        self._logs_through = -inf
        self._read: ReadTime | None = None

    def take(
        self, read: ReadTime, readings: Mapping[str, Reading], logs_through: float
    ) -> dict[str, FeedMonitor]:
        """The feeds to judge at this read, in order. The others count as seen by it."""
        # Visits are set in chain time, which steps back when a halted chain resumes where it was.
        if self._read and read.chain_time < self._read.chain_time:
            self.skip_none()
        everyone = range(len(self._feeds))
        wanted = set(compress(everyone, map(ge, repeat(read.chain_time), self._visits)))
        for market, users in self._on_market.items():
            if (session := session_at(market, read)) != self._sessions.get(market):
                self._sessions[market] = session
                wanted.update(users)
        if logs_through != self._logs_through:
            self._logs_through = logs_through
            wanted.update(self._on_logs)
        if read is not self._read:
            self._read, new, old = read, [*map(readings.get, self._subjects)], self._readings
            others = compress(everyone, map(is_not, new, old))
            wanted.update(at for at in others if new[at] != old[at])
            for position in filterfalse(wanted.__contains__, everyone):
                self._feeds[position].seen = read
        return {self._subjects[position]: self._feeds[position] for position in sorted(wanted)}

    def note(self, subject: str, feed: FeedMonitor) -> None:
        """Call it for each feed that has been judged."""
        position = self._position[subject]
        self._readings[position] = feed.reading
        self._dues[position] = due = feed.due
        self._visits[position] = min(due, feed.rests_until)

    def stir(self, feeds: Iterable[FeedMonitor]) -> None:
        """Call it for those whose references have changed."""
        for feed in feeds:
            self._visits[self._position[feed.rule.subject]] = -inf

    def skip_none(self) -> None:
        """At the next read, as after a break in the polls."""
        self._visits = array("d", [-inf] * len(self._feeds))

    def due(self, chain_time: float) -> float:
        """The next chain time at which time alone could cause a feed's transition."""
        if (due := min(self._dues, default=inf)) < chain_time:
            return min((due for due in self._dues if due >= chain_time), default=inf)
        return due
