import time
from dataclasses import replace

import pytest

from oracle_watchdog.demo.contracts import chainlink_update
from tests.support.rules import rules_for
from tests.support.servers import rpc_error, rpc_result

LIMITS = [
    (
        10,
        400,
        "Under the Free tier plan, you can make eth_getLogs requests with up to a 10 block range.",
    ),
    (5, 413, "eth_getLogs is limited to a 5 range, upgrade from discover plan"),
    (
        40,
        200,
        "Log response size exceeded. You can make eth_getLogs requests with up to a 2K block range",
    ),
    (40, 200, "query returned more than 10000 results"),
    (40, 200, "Block range is too large"),
    (7, 400, "ranges over 10000 blocks are not supported on free plan"),
    (30, 200, "exceed maximum block range: 30"),
    (30, 200, "query block range exceeds server limit, narrow your filter: 30"),
    (30, 200, "query exceeds max block range 30"),
]


@pytest.fixture
async def scene(chain, proxy, watching):
    (feed,) = chain.chainlink([100], time.time() - 60)
    settings = {"address": feed.address, "heartbeat": "1h", "clear_after": 0}
    feeds = watching(rules_for(proxy.url, {"type": "chainlink", "feeds": {"X": settings}}))
    await feeds.step()

    def spike():
        now = time.time()
        chain.send(chainlink_update(feed, 900, now - 1), chainlink_update(feed, 100, now))

    return feeds, feed, spike


def on_logs(reply):
    return lambda method, params: reply(params[0]) if method == "eth_getLogs" else None


@pytest.mark.parametrize(("limit", "status", "message"), LIMITS)
async def test_scans_adapt_to_each_providers_range(chain, proxy, scene, limit, status, message):
    feeds, _, spike = scene
    refusal = rpc_error(status, -32602, message)
    proxy.fault = on_logs(
        lambda q: refusal if int(q["toBlock"], 16) - int(q["fromBlock"], 16) >= limit else None
    )
    chain.anvil.rpc("anvil_mine", 130, 0)
    spike()
    chain.anvil.rpc("anvil_mine", 30, 0)
    assert (await feeds.step())[0] == "JUMP critical"
    assert feeds.watcher.cursor.number == feeds.watcher.monitor.time.head.number


@pytest.mark.parametrize(
    "lag",
    [rpc_result([]), rpc_error(200, -32602, "block range extends beyond current head block")],
)
async def test_a_lagging_log_node_loses_nothing_and_repeats_nothing(chain, proxy, scene, lag):
    feeds, _, spike = scene
    proxy.fault = on_logs(lambda query: lag)
    spike()
    assert await feeds.step() == []
    proxy.fault = on_logs(lambda query: None)
    found = []
    for _ in range(4):
        chain.anvil.rpc("evm_mine")
        found += await feeds.step()
    assert found == ["JUMP critical", "JUMP resolved"]
    assert feeds.watcher.reader.endpoints.active.log_range.value > 100


async def test_polling_alone_finds_the_state(chain, proxy, scene):
    feeds, feed, _ = scene
    proxy.fault = on_logs(lambda query: rpc_error(200, -32601, "the method is not available"))
    chain.send(chainlink_update(feed, 200, time.time()))
    assert await feeds.step() == ["JUMP critical"]
    assert "not available" in feeds.watcher.monitor.coverage.scan_error


async def test_a_reorg_restores_the_earlier_round_without_a_page(chain, scene):
    feeds, feed, _ = scene
    before = feeds.reading("X")
    chain.anvil.rpc("evm_mine")
    chain.send(chainlink_update(feed, 101, time.time()))
    await feeds.step()
    chain.anvil.rpc("anvil_reorg", 2, [])
    assert await feeds.step() == []
    assert feeds.reading("X") == before
    assert feeds.prices("X")[-1] == 100


async def test_a_deep_reorg_is_scanned_again(chain, scene):
    feeds, _, spike = scene
    fork = chain.anvil.rpc("evm_snapshot")
    chain.anvil.rpc("anvil_mine", 30, 0)
    await feeds.step()
    chain.anvil.rpc("evm_revert", fork)
    spike()
    chain.anvil.rpc("anvil_mine", 30, 0)
    assert await feeds.step() == ["JUMP critical"]


async def test_catching_up_after_a_long_downtime_is_bounded(chain, proxy, scene):
    feeds, _, spike = scene
    spike()
    chain.anvil.rpc("anvil_mine", 300, 0)
    feeds.watcher.cursor = replace(feeds.watcher.cursor, time=time.time() - 86400)
    proxy.requests.clear()
    assert await feeds.step() == []
    assert proxy.methods().count("eth_getLogs") == 1
