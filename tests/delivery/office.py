"""A dispatcher with a real state file, driven by hand on simulated time."""

import asyncio

from oracle_watchdog.core.alerts import Transition
from oracle_watchdog.delivery.dispatcher import Dispatcher
from oracle_watchdog.state.store import Store
from tests.delivery.samples import HALT, receiver
from tests.delivery.simulated import scripted_sender
from tests.support.rules import NOWHERE

PAGER, CHAT = f"{NOWHERE}/pager", f"{NOWHERE}/chat"


class Office:
    """Stands in for the agent and its engine."""

    def __init__(self, path, **receivers):
        self.sender, self.open, self.marks = scripted_sender(), {}, []
        self._path, self._receivers = path, {"oncall": receiver("pagerduty", PAGER)} | receivers
        self._start()

    def _start(self):
        self.store = Store(self._path)
        self.dispatcher = Dispatcher(self.store, lambda _: self.store.commit(0), self.sender.clock)
        self.dispatcher.configure(self._receivers, self.sender)

    async def restart(self):
        await self.dispatcher.close(0)
        self.store.close()
        self._start()

    def open_alerts(self):
        return self.open

    def held_back_by(self, alert, now):
        return self.open.get(HALT.key) if alert.place.feed else None

    def may_be_held_back(self, alert, now):
        return False

    def about_to_fire(self, alert, now, within):
        return 0

    def commit(self, transitions):
        self.marks += [step.page for step in self.dispatcher.stage(self, transitions)]
        self.store.commit(0)
        self.dispatcher.send_staged()

    async def hold(self, seconds, *alerts):
        old, self.open = self.open, {a.key: a for a in alerts}
        self.commit(
            [Transition(0, "resolved", old[key]) for key in old.keys() - self.open.keys()]
            + [Transition(0, "firing", self.open[key]) for key in self.open.keys() - old.keys()]
        )
        for _ in range(seconds):
            await asyncio.sleep(1)
            self.commit([])

    def pages(self):
        events = (body for _, body in self.sender.taken if "dedup_key" in body)
        return [f"{event['event_action']} {event['dedup_key']}" for event in events]
