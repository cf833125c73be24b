"""CPU, RPC calls and memory, beside the usual way of polling with web3."""

import asyncio
import time
from statistics import median

from web3 import Web3

from oracle_watchdog.agent.agent import Agent
from oracle_watchdog.clock import Clock
from oracle_watchdog.config.process import Shard
from oracle_watchdog.rulebook.load import load
from oracle_watchdog.state.store import Store
from tests.support.process import get

from .rig import Rig, cpu_seconds, memory_mib, rig

_OUTPUTS = [{"name": "", "type": t} for t in ("uint80", "int256", "uint256", "uint256", "uint80")]
_ABI = [{"name": "latestRoundData", "type": "function", "inputs": [], "outputs": _OUTPUTS}]
_BATCH = 500


def baseline_ms(feeds: Rig, rounds: int) -> float:
    """One contract call for each feed, in JSON-RPC batches. It only reads."""
    web3 = Web3(Web3.HTTPProvider(feeds.chain.anvil.url))
    contracts = [
        web3.eth.contract(Web3.to_checksum_address(p.address), abi=_ABI) for p in feeds.proxies
    ]
    samples = []
    for _ in range(rounds):
        started = time.process_time()
        for first in range(0, len(contracts), _BATCH):
            with web3.batch_requests() as batch:
                for contract in contracts[first : first + _BATCH]:
                    batch.add(contract.functions.latestRoundData())
                assert len(batch.execute()) == len(contracts[first : first + _BATCH])
        samples.append(time.process_time() - started)
    return 1000 * median(samples)


async def polls(feeds: Rig, updated: int, rounds: int) -> tuple[float, float]:
    """The median CPU and RPC calls of a whole poll: read, logs, checks and state."""
    store = Store(feeds.folder / f"{updated}.db")
    agent = Agent(load([feeds.rules({})], {}), store, Shard(0, 1), print, Clock())
    (watcher,) = agent.wiring.watchers
    requests, samples, calls = watcher.reader.pool.active.requests, [], []
    for _ in range(rounds + 2):
        feeds.update(updated)
        started, before = time.process_time(), requests.total()
        await watcher.poll()
        await watcher.scan_if_due()
        samples.append(time.process_time() - started)
        calls.append(requests.total() - before)
        assert not (
            watcher.monitor.coverage.poll_error
            or watcher.monitor.coverage.scan_error
            or store.error
        )
    await agent.stop()
    store.close()
    return 1000 * median(samples[2:]), median(calls[2:])


def measure(count: int) -> dict[str, float]:
    with rig(count) as feeds:
        found = {"feeds": count, "baseline ms": baseline_ms(feeds, 5 if count <= 1000 else 1)}
        found["poll ms"], found["calls"] = asyncio.run(polls(feeds, max(1, count // 100), 40))
        found["times less"] = found["baseline ms"] / found["poll ms"]
        found["unmoved ms"], found["unmoved calls"] = asyncio.run(polls(feeds, 0, 10))
        with feeds.agent({"poll": "1h"}) as agent:
            found["start s"] = feeds.start_seconds
            found["metrics ms"] = 1000 * median(_timed_scrape(agent.port) for _ in range(21))
            found["peak MiB"] = memory_mib(agent)
            before = cpu_seconds(agent)
            time.sleep(5)
            found["idle ms/s"] = 1000 * (cpu_seconds(agent) - before) / 5
        if count <= 500:
            found["all updated ms"] = asyncio.run(polls(feeds, count, 20))[0]
        return found


def _timed_scrape(port: int) -> float:
    started = time.perf_counter()
    assert get(port, "/metrics")[0] == 200
    return time.perf_counter() - started


def soak(total: int = 10_000, count: int = 100) -> dict[str, float]:
    """Resident memory as the polls go by, with a new block for nearly each."""
    found = {}
    with rig(count) as feeds, feeds.agent({"poll": "15ms"}) as agent:
        for mark in range(total // 5, total + 1, total // 5):
            while agent.metric("polls_total") < mark:
                for _ in range(100):
                    feeds.update(2)
            found[f"MiB at {mark}"] = memory_mib(agent, "VmRSS")
        return found | {"state reads": agent.metric("rpc_requests_total", method="eth_call")}
