"""The real process, from contracts that we did not write to a PagerDuty request."""

import time

import pytest

from oracle_watchdog.config.chain import MULTICALL3
from oracle_watchdog.demo.anvil import start_anvil
from tests.support.desk import ROUTING_KEY
from tests.support.process import eventually
from tests.support.programs import anvil_program
from tests.support.rules import rules_for
from tests.support.servers import RpcProxy
from tests.support.vendors import ChainlinkAggregator, ChainlinkProxy, MockPyth, VendorChain


@pytest.fixture
def chain(cleanup):
    """It starts two hours ago, because Chainlink dates a price by its block."""
    start = str(int(time.time()) - 7200)
    anvil = cleanup.enter_context(start_anvil("--timestamp", start, program=anvil_program()))
    return VendorChain(anvil)


@pytest.fixture
def pagerduty(serve):
    return serve(lambda request: {"status": "success", "message": "Event processed"})


@pytest.fixture
def watch(chain, pagerduty, serve, run_agent):
    def start(oracle):
        node = serve(chain.anvil.port, kind=RpcProxy)
        oncall = {"type": "pagerduty", "url": pagerduty.url, "routing_key": ROUTING_KEY}
        sections = {"receivers": {"oncall": oncall}, "defaults": {"heartbeat": "1h"}}
        agent = run_agent(rules_for(node.url, oracle, **sections))
        agent.wait_polls()
        calls = [r.body["params"][0] for r in node.requests if r.body["method"] == "eth_call"]
        assert {call["to"].lower() for call in calls} == {MULTICALL3}
        return agent

    return start


def triggers(pagerduty):
    """The newest payload for each kind and subject that PagerDuty was told of."""
    payloads = [e["payload"] for e in pagerduty.bodies() if e["event_action"] == "trigger"]
    return {f"{payload['class']} {payload['source']}": payload for payload in payloads}


def page(pagerduty, name):
    return eventually(lambda: triggers(pagerduty).get(name))


def test_chainlink_pages_for_a_stale_feed_a_depeg_and_a_spike_between_polls(
    chain, watch, pagerduty
):
    aggregators = {"OLD": ChainlinkAggregator(chain, 5)}
    chain.catch_up()
    for name, price in {"USDC": 1, "ETH": 2000, "CALM": 7}.items():
        aggregators[name] = ChainlinkAggregator(chain, price)
    feeds = {name: {"address": ChainlinkProxy(chain, a).address} for name, a in aggregators.items()}
    feeds["USDC"]["peg"] = 1
    watch({"type": "chainlink", "feeds": feeds})
    page(pagerduty, "STALE o:OLD")

    aggregators["USDC"].publish("0.97")
    with chain.one_block():
        aggregators["ETH"].publish(20)
        aggregators["ETH"].publish(2000)
    depeg, spike = page(pagerduty, "DEPEG o:USDC"), page(pagerduty, "JUMP o:ETH")
    assert depeg["severity"] == spike["severity"] == "critical"
    assert "0.97" in depeg["summary"]
    assert triggers(pagerduty).keys() == {"STALE o:OLD", "DEPEG o:USDC", "JUMP o:ETH"}


def test_chainlink_is_followed_to_a_new_aggregator_with_other_decimals(chain, watch, pagerduty):
    chain.catch_up()
    old = ChainlinkAggregator(chain, 2000)
    proxy = ChainlinkProxy(chain, old)
    agent = watch({"type": "chainlink", "feeds": {"ETH": {"address": proxy.address}}})
    new = ChainlinkAggregator(chain, 2001, decimals=18)
    proxy.swap(new)
    eventually(lambda: agent.open_alerts() == {"RECONFIGURED o:ETH"})
    assert agent.metric("feed_price", feed="ETH") == 2001

    old.publish(5)
    agent.wait_polls()
    assert agent.open_alerts() == {"RECONFIGURED o:ETH"}
    with chain.one_block():
        new.publish(9)
        new.publish(2001)
    assert page(pagerduty, "JUMP o:ETH")["severity"] == "critical"


def test_pyth_pages_for_a_stale_feed_a_depeg_and_a_spike_between_polls(chain, watch, pagerduty):
    chain.catch_up()
    pyth, now = MockPyth(chain), time.time()
    ids = {name: name.encode().ljust(32, b"\xab") for name in ("OLD", "USDC", "ETH", "CALM")}
    pyth.publish(ids["OLD"], 5, now - 7200)
    for name, price in {"USDC": 1, "ETH": 2000, "CALM": 7}.items():
        pyth.publish(ids[name], price, now - 60)
    feeds = {name: {"id": feed_id.hex()} for name, feed_id in ids.items()}
    feeds["USDC"]["peg"] = 1
    watch({"type": "pyth", "address": pyth.address, "feeds": feeds})
    page(pagerduty, "STALE o:OLD")

    pyth.publish(ids["USDC"], "0.97", now)
    with chain.one_block():
        pyth.publish(ids["ETH"], 20, now - 1)
        pyth.publish(ids["ETH"], 2000, now)
    depeg, spike = page(pagerduty, "DEPEG o:USDC"), page(pagerduty, "JUMP o:ETH")
    assert depeg["severity"] == spike["severity"] == "critical"
    assert "0.97" in depeg["summary"]
    assert triggers(pagerduty).keys() == {"STALE o:OLD", "DEPEG o:USDC", "JUMP o:ETH"}
