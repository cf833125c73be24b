"""The machine that runs the agent: its clock, its disk, and the signals that it sends."""

import asyncio
import shutil
import sqlite3
from contextlib import ExitStack, nullcontext, suppress
from signal import SIGHUP, SIGTERM
from unittest.mock import Mock, patch

from oracle_watchdog.agent import service
from oracle_watchdog.config.process import process_settings
from tests.simulation.faults import HOST, kinds_striking
from tests.simulation.world.ledger import EPOCH
from tests.simulation.world.loop import Process, current_process, now, sleep_until

_connect = sqlite3.connect
# As systemd would wait before it kills.
_STOP_SECONDS = 15


class HostTime:
    """Stands in for the `time` module under the agent's Clock."""

    def __init__(self, faults):
        self.monotonic = asyncio.get_running_loop().time
        self._errors = faults.on(HOST, *kinds_striking("clock"))

    def time(self):
        time = self.monotonic()
        for error in self._errors:
            if error.start <= time < error.end:
                return EPOCH + time + error.value
        return EPOCH + time


class Host:
    def __init__(self, folder, rules, faults, record):
        self.about_to_die = asyncio.Event()
        self._folder, self._faults, self._record = folder, faults, record
        self._rules = folder / "rules.yaml"
        self._rules.write_text(rules)
        self._disk = folder / "disk"
        self._disk.mkdir()
        self._disk_is_full = False

    def patches(self):
        stack = ExitStack()
        for name, stand_in in {
            "oracle_watchdog.clock.time": HostTime(self._faults),
            "sqlite3.connect": self._connect,
            "oracle_watchdog.agent.service.serve": lambda *_: nullcontext("http://watchdog.test"),
            # A full collection at each reload would only slow the run.
            "oracle_watchdog.agent.service.gc": Mock(),
        }.items():
            stack.enter_context(patch(name, stand_in))
        return stack

    async def run(self, until):
        self._start()
        await asyncio.gather(self._fill_the_disk(), self._send_signals(), sleep_until(until))
        await self._stop()

    def _start(self):
        process = self._process = Process()

        def announce(transition):
            if process.alive:
                self._record.print(now(), transition.record())

        def report_crash(task):
            if process.alive and not task.cancelled() and (error := task.exception()):
                self._record.crashes.append((now(), f"the agent exited: {error!r}"))

        settings = process_settings({}, state=self._disk / "state.db")
        main = service.run([self._rules], settings, announce)
        self._main = asyncio.create_task(main, context=process.context)
        self._main.add_done_callback(report_crash)

    async def _stop(self):
        self._process.signal_handlers[SIGTERM]()
        await asyncio.wait([self._main], timeout=_STOP_SECONDS)
        if not self._main.done():
            self._record.crashes.append((now(), "the agent ignored SIGTERM"))
        await self._kill()

    async def _kill(self):
        """The next life gets the files as they are now. The dead one's clean-up reaches nothing."""
        self._process.alive = False
        old, self._disk = self._disk, self._folder / f"disk-{now()}"
        shutil.copytree(old, self._disk, ignore=shutil.ignore_patterns("*-shm"))
        for task in list(self._process.tasks):
            task.cancel()
        self._main.add_done_callback(lambda _: shutil.rmtree(old))

    async def _send_signals(self):
        for fault in self._faults.on(HOST, *kinds_striking("process")):
            await sleep_until(max(fault.start, now() + 0.1))
            if fault.kind.startswith("reload"):
                for _ in range(2 if fault.kind == "reload_twice" else 1):
                    self._process.signal_handlers[SIGHUP]()
                    await asyncio.sleep(0.02)
                continue
            back = fault.end
            if fault.kind == "kill_sending":
                self.about_to_die.clear()
                with suppress(TimeoutError):
                    await asyncio.wait_for(self.about_to_die.wait(), fault.end - 1 - now())
                back = now() + 1
            died = now()
            await (self._stop() if fault.kind == "restart" else self._kill())
            await sleep_until(back)
            self._start()
            self._record.downtimes.append((died, now()))

    def _connect(self, *arguments, **options):
        connection = _connect(*arguments, **options)
        current_process().connections.append(connection)
        self._set_writable(connection)
        return connection

    async def _fill_the_disk(self):
        for start, end in self._faults.spans(HOST, "disk_full"):
            for time, is_full in ((start, True), (end, False)):
                await sleep_until(time)
                self._disk_is_full = is_full
                for connection in self._process.connections:
                    self._set_writable(connection)

    def _set_writable(self, connection):
        """SQLite itself then refuses each write."""
        with suppress(sqlite3.ProgrammingError):  # It has been closed.
            connection.execute(f"PRAGMA query_only = {self._disk_is_full}")
