"""One route, driven by hand."""

from oracle_watchdog.delivery.facts import RoutingFacts
from oracle_watchdog.delivery.route import Route
from tests.delivery.samples import receiver


class Inbox:
    def __init__(self, type="pagerduty", shard="", **settings):
        self.route = Route("r", receiver(type, **settings), shard, 0)
        self.open = {}
        self.sent = []

    def at(self, now, *alerts, muted=False, holder=None, coming=0, answer="taken"):
        """The messages that are queued while these alerts are open. The receiver's `answer` to
        each is "taken", "refused" or None."""
        before, self.open = self.open, {a.key: a for a in alerts}
        facts = RoutingFacts(
            now,
            self.open,
            {key: a for key, a in before.items() if key not in self.open},
            lambda a: muted is True or a.subject == muted,
            lambda a: holder if a.place.feed else None,
            lambda *a: coming,
        )
        self._answer(answer, now)
        messages = []
        while queued := self.route.update(facts):
            messages += queued
            self._answer(answer, now)
            facts = facts._replace(resolved={})
        self.sent += messages
        return [f"{message.reason} {message.key}" for message in messages]

    def _answer(self, answer, now):
        for message in list(self.route.backlog) if answer else ():
            self.route.note_outcome(message, answer == "taken", now)
