"""CPU, RPC calls and memory, beside the usual way of polling with web3."""

import time
from contextlib import closing
from statistics import median

from web3 import Web3

from tests.support.process import AgentProcess, get
from tests.support.servers import Server

from .rig import Rig, cpu_seconds, memory_mib, rig
from .venues import Venues

_OUTPUTS = [{"name": "", "type": t} for t in ("uint80", "int256", "uint256", "uint256", "uint80")]
_ABI = [{"name": "latestRoundData", "type": "function", "inputs": [], "outputs": _OUTPUTS}]
_BATCH = 500
_EVERY_SECOND = {"poll": "1s"}
# Whole rounds of the venues, and of every periodic write.
_SECONDS = 60
# Past the first save, which writes every feed once.
_WARM_UP = 30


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


def _usage(feeds: Rig, agent: AgentProcess, updated: int) -> dict[str, float]:
    """The whole process's CPU. The two rates show whether the agent and the chain kept pace."""
    feeds.play(updated, _WARM_UP)
    polls, calls = agent.metric("polls_total"), agent.metric("rpc_requests_total")
    started, before = time.monotonic(), cpu_seconds(agent)
    blocks = feeds.play(updated, _SECONDS)
    cpu, seconds = cpu_seconds(agent) - before, time.monotonic() - started
    polls, calls = agent.metric("polls_total") - polls, agent.metric("rpc_requests_total") - calls
    return {
        "ms/s": 1000 * cpu / seconds,
        "calls a poll": calls / polls,
        "polls/s": polls / seconds,
        "updates/s": blocks * updated / seconds,
    }


def busy(count: int) -> dict[str, float]:
    """A fifth of the feeds update each second, and each has three venues."""
    with rig(count) as feeds, closing(Venues(count)) as venues:
        found = {"feeds": count, "baseline ms": baseline_ms(feeds, 5 if count <= 1000 else 1)}
        with feeds.agent(_EVERY_SECOND, 5, references=venues.references()) as agent:
            found |= _usage(feeds, agent, count // 5)
            assert not agent.transitions(), agent.transitions()[0]
            found["times less"] = found["baseline ms"] / found["ms/s"]
            found["start s"] = feeds.start_seconds
            found["metrics ms"] = 1000 * median(_timed_scrape(agent.port) for _ in range(11))
            found["peak MiB"] = memory_mib(agent)
        return found


def quiet(count: int) -> dict[str, float]:
    """A block each second, no update and no reference."""
    with rig(count) as feeds:
        found = {"feeds": count, "baseline ms": baseline_ms(feeds, 5 if count <= 1000 else 1)}
        with feeds.agent(_EVERY_SECOND) as agent:
            found |= _usage(feeds, agent, 0)
            assert not agent.transitions(), agent.transitions()[0]
            found["times less"] = found["baseline ms"] / found["ms/s"]
            found["peak MiB"] = memory_mib(agent)
        return found


def firing(count: int) -> dict[str, float]:
    """Every feed is 5% from its market and from its peg, with a pager and a chat to tell."""
    with rig(count) as feeds, closing(Venues(count)) as venues, closing(Server()) as told:
        venues.price = 1900
        receivers = {
            "oncall": {"type": "pagerduty", "url": told.url, "routing_key": "k" * 32},
            "ops": {"type": "slack", "url": told.url},
        }
        with feeds.agent(
            _EVERY_SECOND, references=venues.references(), receivers=receivers
        ) as agent:
            feeds.play(0, _WARM_UP)
            usage = _usage(feeds, agent, 0)
            return {"feeds": count, **usage, "open alerts": agent.metric("alert_firing")}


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
