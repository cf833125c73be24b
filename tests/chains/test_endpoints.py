import time

import pytest

from oracle_watchdog.demo.contracts import chainlink_update
from tests.support.rules import NOWHERE, rules_for
from tests.support.servers import HANG_UP, Reply, RpcProxy, rpc_error, rpc_result

FAULTS = [
    HANG_UP,
    Reply(502, "<html>Bad gateway</html>"),
    Reply(200, "<html>Checking your browser</html>"),
    Reply(200, "[]"),
    Reply(200, "x" * (17 * 2**20)),
    rpc_result(None),
    rpc_result("0xzz"),
    rpc_error(429, -32016, "over rate limit"),
    rpc_error(200, -32005, "project ID request rate exceeded"),
    rpc_error(503, -32011, "no backend is currently healthy to serve traffic"),
    rpc_error(200, -32000, "Unauthorized: You must authenticate your request with an API key."),
    rpc_error(200, -32000, "header not found"),
]


def feeds_on(chain, rpc, count=1, **settings):
    proxies = chain.chainlink([100] * count, time.time() - 60)
    feeds = {f"F{n}": {"address": p.address, "heartbeat": "1h"} for n, p in enumerate(proxies)}
    return proxies, rules_for(rpc, {"type": "chainlink", "feeds": feeds}, settings)


@pytest.mark.parametrize("method", ["eth_getBlockByNumber", "eth_call"])
@pytest.mark.parametrize("fault", range(len(FAULTS)))
async def test_any_fault_fails_over_without_an_alert(chain, proxy, watching, fault, method):
    proxy.fault = lambda called, params: FAULTS[fault] if called == method else None
    feeds = watching(feeds_on(chain, [proxy.url, chain.anvil.url])[1])
    assert await feeds.step() == []
    assert feeds.reading("F0").price == 100
    assert feeds.watcher.reader.endpoints.nodes[0].error


async def test_the_preferred_endpoint_is_used_again_after_its_rest(chain, proxy, watching):
    proxy.queue.append(HANG_UP)
    feeds = watching(feeds_on(chain, [proxy.url, chain.anvil.url], poll="1ms")[1])
    await feeds.step()
    endpoints = feeds.watcher.reader.endpoints
    assert endpoints.active is endpoints.nodes[1]
    time.sleep(0.01)
    await feeds.step()
    assert endpoints.active is endpoints.nodes[0]


async def test_another_chain_is_refused_and_no_endpoint_is_rpc_down(chain, watching):
    feeds = watching(feeds_on(chain, [chain.anvil.url, NOWHERE], chain_id=8453, down_after=0)[1])
    assert await feeds.step() == ["RPC_DOWN critical"]
    assert "serves chain id 31337, but the rules expect 8453" in feeds.summary("RPC_DOWN")
    assert "127.0.0.1:1: connection refused" in feeds.summary("RPC_DOWN")


async def test_an_older_block_never_rolls_state_back(chain, proxy, watching):
    (feed,), rules = feeds_on(chain, proxy.url)
    old = chain.anvil.rpc("eth_getBlockByNumber", "latest", False)
    chain.send(chainlink_update(feed, 101, time.time()))
    feeds = watching(rules)
    await feeds.step()
    proxy.fault = lambda method, params: rpc_result(old) if "Block" in method else None
    await feeds.step()
    assert feeds.reading("F0").price == 101
    assert "1 block(s) behind" in feeds.watcher.monitor.coverage.poll_error


async def test_a_frozen_node_is_left_for_one_that_moves(chain, proxy, serve, watching):
    other = serve(chain.anvil.port, kind=RpcProxy)
    (feed,), rules = feeds_on(chain, [proxy.url, other.url])
    frozen = chain.anvil.rpc("eth_getBlockByNumber", "latest", False)
    frozen["timestamp"] = hex(int(time.time()) - 100)
    proxy.fault = lambda method, params: rpc_result(frozen) if "Block" in method else None
    chain.send(chainlink_update(feed, 101, time.time()))
    feeds = watching(rules)
    assert await feeds.step() == []
    assert feeds.reading("F0").price == 101


async def test_a_batch_is_split_and_one_bad_feed_sinks_nothing(chain, proxy, watching):
    def limit(method, params):
        if method == "eth_call" and int(params[0]["data"][74:138] or "0", 16) > 50:
            return rpc_error(413, -32000, "request too large")
        return None

    proxy.fault = limit
    proxies, rules = feeds_on(chain, proxy.url, count=166)
    chain.anvil.rpc("anvil_setCode", proxies[80].address, "0x60006000fd")
    chain.anvil.rpc("evm_mine")
    feeds = watching(rules)
    assert await feeds.step() == ["INVALID critical"]
    assert sum(feed.reading.price == 100 for feed in feeds.engine.feeds.values()) == 165


async def test_a_chain_without_multicall_is_read_call_by_call_at_one_block(chain, proxy, watching):
    proxies, rules = feeds_on(chain, proxy.url, count=3, multicall="0x" + "77" * 20)
    rules["oracles"]["o"]["relayers"] = chain.relayer
    chain.anvil.rpc("anvil_setCode", proxies[1].address, "0x60006000fd")
    chain.anvil.rpc("evm_mine")
    feeds = watching(rules)
    assert await feeds.step() == ["INVALID critical"]
    assert feeds.reading("F2").price == 100
    assert feeds.watcher.monitor.oracles["o"].facts.balances[0][1] > 9000
    assert len({r.body["params"][1] for r in proxy.requests if r.body["method"] == "eth_call"}) == 1


async def test_a_passing_timeout_does_not_leave_the_batches_small(chain, proxy, watching):
    feeds = watching(feeds_on(chain, proxy.url, count=8)[1])
    await feeds.step()
    for fault in (rpc_error(504, -32002, "request timeout"), None):
        proxy.fault = lambda method, params, fault=fault: fault if method == "eth_call" else None
        proxy.requests.clear()
        chain.anvil.rpc("evm_mine")
        await feeds.step()
    assert proxy.methods().count("eth_call") == 1
