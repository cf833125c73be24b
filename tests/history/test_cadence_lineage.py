"""`cadence` across a change of aggregator, on Chainlink's published contracts."""

import json
import time

import pytest

from oracle_watchdog.demo.anvil import start_anvil
from tests.support.process import cli
from tests.support.programs import anvil_program
from tests.support.rules import rules_for, write_rules
from tests.support.vendors import ChainlinkAggregator, ChainlinkProxy, VendorChain


@pytest.fixture
def chain(cleanup):
    start = str(int(time.time()) - 86400)
    anvil = cleanup.enter_context(start_anvil("--timestamp", start, program=anvil_program()))
    return VendorChain(anvil)


@pytest.fixture
def proxy(chain):
    """Hourly prices from 1 to 8. Each aggregator also publishes outside its turn."""

    def hourly(aggregator, *prices):
        for price in prices:
            chain.anvil.rpc("evm_increaseTime", 3600)
            aggregator.publish(price)

    old = ChainlinkAggregator(chain, 1)
    proxy = ChainlinkProxy(chain, old)
    hourly(old, 2, 3)
    chain.anvil.rpc("evm_increaseTime", 30)
    new = ChainlinkAggregator(chain, 77, decimals=18)
    hourly(old, 4)
    hourly(new, 5)
    proxy.swap(new)
    hourly(new, 6, 7)
    old.publish(99)
    hourly(new, 8)
    return proxy


def cadence(url, proxy, folder):
    oracle = {"type": "chainlink", "feeds": {"X": {"address": proxy.address, "heartbeat": "1h"}}}
    rules, saved = write_rules(folder / "r.yaml", rules_for(url, oracle)), folder / "x.csv"
    result = cli("cadence", rules, "--json", "--save", saved)
    assert result.returncode == 0, result.stderr
    return result, [float(line.split(",")[1]) for line in saved.read_text().split()[1:]]


def test_only_what_the_proxy_served_is_measured(chain, proxy, tmp_path):
    result, prices = cadence(chain.anvil.url, proxy, tmp_path)
    assert prices == [1, 2, 3, 4, 5, 6, 7, 8]
    assert json.loads(result.stdout)["suggested"]["heartbeat_seconds"] == 3600
    assert "Reading logs: 100%" in result.stderr


def test_without_old_state_an_aggregator_counts_from_its_first_update(
    chain, proxy, serve, tmp_path
):
    head = int(chain.anvil.rpc("eth_blockNumber"), 16)

    def pruned(request):
        method, params = request.body["method"], request.body["params"]
        if method == "eth_call" and params[1].startswith("0x") and int(params[1], 16) < head:
            answer = {"error": {"code": -32000, "message": "missing trie node"}}
        else:
            answer = {"result": chain.anvil.rpc(method, *params)}
        return {"jsonrpc": "2.0", "id": request.body["id"], **answer}

    _, prices = cadence(serve(pruned).url, proxy, tmp_path)
    assert prices == [1, 2, 3, 77, 5, 6, 7, 8]
