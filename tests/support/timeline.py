"""Drives the core on a supplied clock. Times are seconds after `start`."""

from datetime import datetime
from decimal import Decimal

from oracle_watchdog.core.engine import Engine
from oracle_watchdog.core.observations import (
    Head,
    Logged,
    Moment,
    OracleFacts,
    Quote,
    Reading,
    Snapshot,
    Update,
)
from oracle_watchdog.web.records import feed_rows

from .rules import ADDRESS, NOWHERE, http_source, rulebook, rules_for


def utc(text):
    return datetime.fromisoformat(text + "Z").timestamp()


TUESDAY = utc("2025-06-03T12:00:00")
# A timeline reads only at the moments that matter, and is watching in between.
SPARSE = {"poll": "400d", "max_head_age": "400d"}


class Timeline:
    """The feed `o:X`, and the reference `X` if it is given sources."""

    def __init__(
        self, sources=0, *, start=TUESDAY, oracle=None, chain=None, references=None, **feed
    ):
        oracle = {"type": "ifa", "address": ADDRESS, "feeds": {"X": feed}, **(oracle or {})}
        references = references or {}
        if sources:
            own = {"flash": 0, "sources": [http_source()] * sources}
            references["X"] = own | references.get("X", {})
        defaults = {"heartbeat": "1h", "clear_after": "10m"}
        document = rules_for(
            NOWHERE, oracle, SPARSE | (chain or {}), references=references, defaults=defaults
        )
        book = rulebook(document)
        self.engine = Engine([book.chains[0].rule], book.references)
        self.chain = self.engine.chains["local"]
        self.start = start
        self.skew = 0
        self.serves_logs = True
        self.engine.start({}, self.moment(0))
        self.readings = {}
        self.facts = OracleFacts()
        self.sequencer = None
        self.history = []
        self._standing = {}

    def publish(self, at, price, feed="X", **more):
        self.readings[f"o:{feed}"] = Reading(Decimal(price), self.start + at, **more)

    def market(self, *prices, name="X"):
        """Quoted afresh at every read from now on. With no prices, the venues fall silent."""
        self._standing[name] = prices

    def quote(self, at, *prices, name="X", age=0, **more):
        now = self.start + at
        answers = [
            (name, n, Quote(Decimal(p), now - age, **more)) for n, p in enumerate(prices) if p
        ]
        self.engine.observe_quotes(answers, self.moment(at))
        self.engine.refresh_references(self.moment(at))
        return self.engine.prices[name]

    def read(self, at, head_at=None):
        now = self.start + at
        for name, prices in self._standing.items():
            self.quote(at, *prices, name=name)
        head_at = at if head_at is None else head_at
        head = Head(int(head_at) + 1, self.start + head_at)
        snapshot = Snapshot(head, self.readings, {"o": self.facts}, self.sequencer)
        found = self.engine.observe_snapshot("local", snapshot, now, self.moment(at))
        if self.serves_logs:
            self.chain.coverage.scanned(head.number)
        return self._note(found) + self.tick(at)

    def tick(self, at):
        return self._note(self.engine.tick(self.moment(at)))

    def moment(self, at):
        return Moment(self.start + at, self.start + at + self.skew)

    def row(self, at):
        return feed_rows(self.engine, self.moment(at))[0].record()

    def fail(self, at):
        return self._note(self.engine.observe_failure("local", "refused", self.moment(at)))

    def events(self, *events):
        found = [
            ("o:X", Logged(e, int(e.time - self.start) + 1, e.time) if isinstance(e, Update) else e)
            for e in events
        ]
        return self._note(self.chain.observe_events(found, *self.chain.time.head[:2]))

    def alert(self, kind):
        return next(a for a in self.engine.open_alerts().values() if a.kind == kind)

    def _note(self, transitions):
        self.history += transitions
        return brief(transitions)


def brief(transitions):
    return [
        f"{t.alert.kind} {'resolved' if t.status == 'resolved' else t.alert.severity}"
        for t in transitions
    ]
