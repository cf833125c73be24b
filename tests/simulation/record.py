"""What could be seen from outside the agent during a run."""

from collections import defaultdict
from itertools import pairwise
from math import inf
from typing import NamedTuple

from tests.simulation.spans import Spans

RANK = {"warning": 1, "critical": 2}
# Three pings are missed before a dead man's switch goes off.
PING_GRACE = 90
_INSTANT = 1e-6


class Line(NamedTuple):
    """A transition on stdout."""

    time: float
    status: str
    severity: str
    kind: str
    subject: str
    summary: str


class Message(NamedTuple):
    """One that a receiver took. A resolve has only its key."""

    time: float
    key: str
    severity: str | None = None
    kind: str = ""
    subjects: tuple[str, ...] = ()
    grouped: bool = False


class Page(NamedTuple):
    """A key, from the message that opened it until its resolve."""

    messages: list[Message]
    end: float

    @property
    def first(self):
        return self.messages[0]


class Record:
    def __init__(self):
        self.lines, self.messages, self.pings = [], defaultdict(list), []
        # Stretches in which no agent ran, and each time and text of an error in its own code.
        self.downtimes, self.crashes = [], []

    def print(self, time, transition):
        self.lines.append(Line(time, *(transition[field] for field in Line._fields[1:])))

    def pages(self, receiver):
        pages, still_open = [], {}
        for message in self.messages[receiver]:
            if message.severity:
                still_open.setdefault(message.key, []).append(message)
            elif message.key in still_open:
                pages.append(Page(still_open.pop(message.key), message.time))
        return pages + [Page(messages, inf) for messages in still_open.values()]

    def alerts(self, subject, kinds=None, severity="warning"):
        """When stdout last said that such an alert was firing, at that severity or above."""
        pairs, since = [], {}
        for line in self.lines:
            if line.subject == subject and (kinds is None or line.kind in kinds):
                if line.status == "firing" and RANK[line.severity] >= RANK[severity]:
                    since.setdefault(line.kind, line.time)
                elif line.kind in since:
                    start = since.pop(line.kind)
                    # One that ends as another begins does not overlap it.
                    pairs.append((start, max(start + _INSTANT, line.time - _INSTANT)))
        return Spans([*pairs, *((time, inf) for time in since.values())])

    def ping_stopped(self):
        return Spans((a + PING_GRACE, b) for a, b in pairwise([0, *self.pings, inf]))
