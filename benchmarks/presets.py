"""What a month of each EVM preset costs on Alchemy's free plan, from the requests it makes."""

import json
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial
from itertools import cycle
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from threading import Event
from typing import Any

import yaml

from oracle_watchdog.demo.anvil import start_anvil
from oracle_watchdog.demo.contracts import (
    Proxy,
    StandIns,
    chainlink_update,
    ifa_update,
    nile_update,
    write,
)
from oracle_watchdog.references import VENUES
from oracle_watchdog.references.dex import DEX_POOLS
from tests.support.dex import Uniswap
from tests.support.markets import Markets
from tests.support.process import AgentProcess
from tests.support.programs import ROOT, anvil_program
from tests.support.servers import Reply, RpcProxy, Server, rpc_error

FREE_UNITS = 30_000_000
_MONTH = 31 * 86400
_UNITS = {"eth_getLogs": 60, "eth_getBlockByNumber": 20}
# That of eth_call. Receipts, transactions and nonces cost no more.
_OTHER_UNITS = 26
_FREE_LOG_RANGE = 10
_BLOCK_SECONDS = {"base": 2, "ethereum": 12, "sepolia": 12}
# Long enough for what happens once: learning the log limit, and finding a relayer.
_SETTLE_SECONDS = 180
# Seconds between updates. IFÁ's engine sends each asset on a beat of its own, whatever it did.
_IFA_EVERY = {"USDT/USD": 75, "USDC/USD": 50, "ETH/USD": 49}
_IFA_OTHERS_EVERY = 150
# These are of any of a preset's feeds, as on a busy day.
_CHAINLINK_EVERY = {"base": 55, "ethereum": 110}
_PYTH_EVERY = 21
_NILE_EVERY = 30
_TRADE_EVERY = 70

Settings = dict[str, Any]
# An action, and the seconds between its runs.
Timer = tuple[Callable[[], None], float]


def _chainlink_at(chain: Markets, address: str, price: int) -> Proxy:
    stand_ins = chain.stand_ins
    (proxy,) = stand_ins.chainlink([price], time.time() - 7200 * (not price))
    stand_ins.place("ChainlinkProxy", address)
    stand_ins.send(write(address, "confirmAggregator(address)", proxy.aggregator))
    return proxy


def _chainlink(chain: Markets, oracle: Settings) -> list[Timer]:
    proxies = cycle([_chainlink_at(chain, feed["address"], 1) for feed in oracle["feeds"].values()])
    transmitters = cycle(chain.anvil.rpc("eth_accounts")[2:])

    def transmit() -> None:
        chain.stand_ins.relayer = next(transmitters)
        chain.stand_ins.send(chainlink_update(next(proxies), 1, time.time()))

    return [(transmit, _CHAINLINK_EVERY[oracle["chain"]])]


def _ifa(chain: Markets, oracle: Settings) -> list[Timer]:
    stand_ins, contract = chain.stand_ins, chain.stand_ins.place("Ifa", oracle["address"])
    verifier, relayer = stand_ins.place("Ifa"), stand_ins.relayer
    roles = ("setRoles(address,address,address)", relayer, verifier, relayer)
    stand_ins.send(write(contract, *roles), write(verifier, *roles))

    def submit(name: str) -> None:
        stand_ins.send(ifa_update(contract, name, 1, time.time()))

    return [(partial(submit, n), _IFA_EVERY.get(n, _IFA_OTHERS_EVERY)) for n in oracle["feeds"]]


def _ifa_pair(chain: Markets, oracle: Settings) -> list[Timer]:
    ((name, feed),) = oracle["feeds"].items()
    contract = chain.place(at=feed["address"])
    question = (feed["function"], *(int(argument, 0) for argument in feed["args"]))

    def derive() -> None:
        chain.tell(contract, {question: (0, int(time.time()), 10**30)})

    return [(derive, _IFA_EVERY[f"{leg}/USD"]) for leg in name.split("/")]


def _pyth(chain: Markets, oracle: Settings) -> list[Timer]:
    contract = chain.stand_ins.place("Pyth", oracle["address"])
    ids = [bytes.fromhex(feed["id"][2:]) for feed in oracle["feeds"].values()]

    def push() -> None:
        signature, now = "push(bytes32,int64,uint64,int32,uint64)", int(time.time())
        chain.stand_ins.send(*(write(contract, signature, id, 10**8, 1, -8, now) for id in ids))

    return [(push, _PYTH_EVERY)]


def _nile(chain: Markets, oracle: Settings) -> list[Timer]:
    contract = chain.stand_ins.place("Nile", oracle["address"])
    chain.stand_ins.place("Nile", oracle["mode_controller"])
    fixings = [int(time.time()) + days * 86400 for days in (1, 7, 30)]

    def publish() -> None:
        now = time.time()
        chain.stand_ins.send(*(nile_update(contract, p, 1, fixings, now) for p in oracle["feeds"]))

    return [(publish, _NILE_EVERY)]


# What places each preset's stand-ins.
PRESETS = {
    "ifa-base": _ifa,
    "call-base": _ifa_pair,
    "chainlink-base": _chainlink,
    "chainlink-ethereum": _chainlink,
    "pyth-base": _pyth,
    "nile-sepolia": _nile,
}


def measure(seconds: float = 300) -> Iterator[tuple[str, dict[str, float]]]:
    with ThreadPoolExecutor(len(PRESETS)) as threads:
        runs = {preset: threads.submit(_run, preset, seconds) for preset in PRESETS}
        for preset, run in runs.items():
            counts = run.result()
            units = sum(_UNITS.get(method, _OTHER_UNITS) * n for method, n in counts.items())
            month = units * _MONTH / seconds
            a_minute = {f"{method} a minute": 60 * n / seconds for method, n in counts.items()}
            total = {"million units a month": month / 1e6, "of the free plan": month / FREE_UNITS}
            yield preset, a_minute | total


def _run(preset: str, seconds: float) -> Counter[str]:
    # Every value stays text, so that no address becomes a number.
    rules = yaml.load((ROOT / f"rules/{preset}.yaml").read_text(), _TextLoader)
    ((network, settings),) = rules["chains"].items()
    (oracle,) = rules["oracles"].values()
    with ExitStack() as stack:
        options = ("--chain-id", settings["chain_id"], "--timestamp", str(int(time.time()) - 3600))
        anvil = stack.enter_context(start_anvil(*options, program=anvil_program()))
        chain = Markets(StandIns(anvil))
        # Not the relayer's account, whose other transactions the agent would look into.
        chain.owner = anvil.rpc("eth_accounts")[1]
        node = stack.enter_context(closing(RpcProxy(anvil.port)))
        node.fault, settings["rpc"] = _refuse_wide_logs, node.url
        # Quotes cost no RPC request, so the venues need not give any.
        venues = stack.enter_context(closing(Server(lambda request: Reply(503))))
        timers = list(_point_sources(chain, rules, venues.url))
        chain.catch_up()
        if sequencer := settings.get("sequencer"):
            _chainlink_at(chain, sequencer, 0)
        timers += PRESETS[preset](chain, oracle)
        for action, _ in timers:
            action()
        anvil.rpc("evm_setIntervalMining", _BLOCK_SECONDS[network])

        path = Path(stack.enter_context(TemporaryDirectory())) / "rules.yaml"
        path.write_text(json.dumps(rules))
        threads, done = stack.enter_context(ThreadPoolExecutor(len(timers))), Event()
        stack.callback(done.set)
        # Out of step, since updates that share a block would share a log query.
        chance = Random(1)
        running = [threads.submit(_repeat, *timer, chance.random(), done) for timer in timers]
        agent = AgentProcess(path).start()
        stack.callback(agent.kill)
        time.sleep(_SETTLE_SECONDS)
        node.requests.clear()
        time.sleep(seconds)
        counts = Counter(node.methods())
        done.set()
        for timer in running:
            timer.result()
        if blind := [a for a in agent.open_alerts() if a.startswith(("BLIND", "RPC", "INVALID"))]:
            raise RuntimeError(f"{preset} could not read its stand-ins: {blind}")
        return counts


class _TextLoader(yaml.SafeLoader):
    yaml_implicit_resolvers = {"<": yaml.SafeLoader.yaml_implicit_resolvers["<"]}  # noqa: RUF012


def _point_sources(chain: Markets, rules: Settings, venues: str) -> Iterator[Timer]:
    """Leaves no source that is not on loopback, and yields a trader for each pool."""
    for reference in rules["references"].values():
        for source in reference["sources"]:
            if source["type"] in VENUES:
                source["base_url"] = venues
            elif source["type"] in DEX_POOLS:
                # Uniswap's code refuses to run anywhere but where its factory put it.
                pool = Uniswap(chain)
                source.update(pool=pool.address, token=pool.eth)
                yield partial(_trade, pool, cycle((2001, 2000))), _TRADE_EVERY
            elif source["type"] != "reference":
                raise ValueError(f"a source of type {source['type']} cannot be put on loopback")


def _trade(pool: Uniswap, prices: Iterator[int]) -> None:
    pool.trade_to(next(prices))


def _refuse_wide_logs(method: str, params: list[Any]) -> Reply | None:
    if method != "eth_getLogs":
        return None
    first, last = (int(params[0][end], 16) for end in ("fromBlock", "toBlock"))
    message = (
        "Under the Free tier plan, you can make eth_getLogs requests with up to a 10 block range. "
        "Based on your parameters, this block range should work: "
        f"[{first:#x}, {first + _FREE_LOG_RANGE - 1:#x}]. Upgrade to PAYG for expanded block range."
    )
    return rpc_error(400, -32600, message) if last - first >= _FREE_LOG_RANGE else None


def _repeat(action: Callable[[], None], seconds: float, offset: float, done: Event) -> None:
    due = time.monotonic() - offset * seconds
    while not done.wait(max(0, (due := due + seconds) - time.monotonic())):
        action()
