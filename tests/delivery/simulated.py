"""Sending on simulated time, to services that answer from a script."""

import asyncio
from dataclasses import dataclass, field

from oracle_watchdog.clock import Clock
from oracle_watchdog.delivery.receivers.base import Sender

START = 1_800_000_000


class LoopClock(Clock):
    def __init__(self):
        self.error = 0
        self._loop = asyncio.get_running_loop()
        self._origin = START - self._loop.time()

    def now(self):
        return self._origin + self._loop.time()

    def wall(self):
        return self.now() + self.error


@dataclass(frozen=True)
class ScriptedSender(Sender):
    # By URL, an async function of the body, which may raise Undelivered.
    faults: dict = field(default_factory=dict)
    # The seconds since START, and the body.
    taken: list = field(default_factory=list)

    async def post(self, url, body, headers=None, answers_nothing=False):
        if url in self.faults:
            await self.faults[url](body)
        self.taken.append((round(self.clock.now() - START, 1), body))


def scripted_sender():
    return ScriptedSender(None, LoopClock(), "")
