"""A chain full of Chainlink stand-ins, and ways to measure a process."""

import json
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from decimal import Decimal
from itertools import cycle, islice
from math import inf
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any

from oracle_watchdog.core.lifecycle import Lifecycle
from oracle_watchdog.core.memory import Memory, Saved, Served
from oracle_watchdog.core.stream import trim
from oracle_watchdog.demo.anvil import start_anvil
from oracle_watchdog.demo.contracts import StandIns, chainlink_update
from oracle_watchdog.rulebook.load import load
from oracle_watchdog.state.history_writer import Batch, Entry, HistoryWriter, Roster
from oracle_watchdog.state.store import Store
from oracle_watchdog.state.tally import Topic
from tests.support.process import AgentProcess
from tests.support.programs import anvil_program

_WRITES_A_TRANSACTION = 500
_HISTORY_SECONDS = 3600


class Rig:
    def __init__(self, chain: StandIns, folder: Path, count: int) -> None:
        self.chain = chain
        self.folder = folder
        self.proxies = chain.chainlink([2000] * count, time.time() - 1)
        self.start_seconds = 0.0
        self._turns = cycle(self.proxies)
        self._chance = Random(1)

    def update(self, count: int) -> None:
        """The next `count` feeds get a new price. With none, an empty block is mined."""
        now = time.time()
        writes = [
            chainlink_update(proxy, f"{self._chance.gauss(2000, 0.5):.4f}", now)
            for proxy in islice(self._turns, count)
        ]
        for start in range(0, count, _WRITES_A_TRANSACTION):
            self.chain.send(*writes[start : start + _WRITES_A_TRANSACTION])
        if not count:
            self.chain.anvil.rpc("evm_mine")

    def play(self, updated: int, seconds: float) -> int:
        """Gives `updated` feeds a new price each second. Returns how many times it did."""
        end, rounds = time.monotonic() + seconds, 0
        while (started := time.monotonic()) < end:
            self.update(updated)
            rounds += 1
            time.sleep(max(0, started + 1 - time.monotonic()))
        return rounds

    def rules(self, chain: dict[str, str], **sections: Any) -> Path:
        feeds = {f"F{n}": {"address": proxy.address} for n, proxy in enumerate(self.proxies)}
        document = {
            "defaults": {"heartbeat": "1h", "deviation": "0.5%", "peg": 2000},
            "chains": {"local": {"rpc": self.chain.anvil.url, **chain}},
            "oracles": {"o": {"type": "chainlink", "chain": "local", "feeds": feeds}},
        }
        path = self.folder / "rules.yaml"
        path.write_text(json.dumps(document | sections, indent=1))
        return path

    @contextmanager
    def agent(
        self, chain: dict[str, str], spacing: int = 120, **sections: Any
    ) -> Iterator[AgentProcess]:
        """`spacing` is the time between the updates of each feed's past."""
        agent = AgentProcess(self.rules(chain, **sections), name=f"agent{time.time_ns()}")
        _fill_history(agent, _fill_memory(agent, spacing), spacing)
        try:
            started = time.perf_counter()
            agent.start()
            self.start_seconds = time.perf_counter() - started
            yield agent
        finally:
            agent.kill()


def _fill_memory(agent: AgentProcess, spacing: int) -> list[str]:
    """Gives every feed the past that a long run would, so that memory and start-up are honest."""
    chance, feeds = Random(1), list(load([agent.rules], {}).feeds())
    with closing(Store(agent.state)) as store:
        for feed in feeds:
            times = [int(time.time()) - age for age in range(max(900, 12 * spacing), 0, -spacing)]
            past = [Served(at, Decimal(f"{chance.gauss(2000, 0.5):.8f}"), at) for at in times]
            trim(past, feed.jump.window, inf)
            memory = Memory(feed.source, updates=past)
            store.subjects.staged[f"feed/{feed.subject}"] = Saved(Lifecycle(), memory)
        store.commit(time.time())
    return [feed.subject for feed in feeds]


def _fill_history(agent: AgentProcess, subjects: list[str], spacing: int) -> None:
    """Writes cost more once each feed's notes fill pages of their own."""
    now, chance, batch = int(time.time()), Random(1), Batch()
    times = range(now - _HISTORY_SECONDS, now - spacing, spacing)
    batch.entries.append(Roster(times[0], dict.fromkeys(subjects, ("local", "o"))))
    with closing(HistoryWriter(agent.state)) as writer:
        for subject in subjects:
            batch.entries += (
                Entry(subject, at, Topic.PRICE, chance.gauss(2000, 0.5), at) for at in times
            )
            writer.write(batch, now)


@contextmanager
def rig(count: int) -> Iterator[Rig]:
    options = ("--gas-limit", str(10**9), "--prune-history", "16")
    with start_anvil(*options, program=anvil_program()) as anvil, TemporaryDirectory() as folder:
        yield Rig(StandIns(anvil), Path(folder), count)


def memory_mib(agent: AgentProcess, field: str = "VmHWM") -> float:
    status = Path(f"/proc/{agent.process.pid}/status").read_text()
    return int(status.partition(f"{field}:")[2].split()[0]) / 1024


def cpu_seconds(agent: AgentProcess) -> float:
    threads = Path(f"/proc/{agent.process.pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def percentile(samples: Sequence[float], share: float) -> float:
    return sorted(samples)[max(0, round(share * len(samples)) - 1)]
