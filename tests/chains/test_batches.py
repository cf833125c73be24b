import time

import pytest

from oracle_watchdog.config.chain import MULTICALL3
from oracle_watchdog.demo.contracts import Proxy, write
from tests.support.servers import HANG_UP, Reply, rpc_error

ENDLESS_LOOP = "0x5b600056"
REVERT = "0x60006000fd"


def batch_size(method, params):
    is_batch = method == "eth_call" and params[0]["to"] == MULTICALL3
    return int(params[0]["data"][74:138], 16) if is_batch else 0


def healthy(watched):
    return sum(bool(f.reading and f.reading.price == 100) for f in watched.engine.feeds.values())


async def requests_of_next_poll(chain, proxy, watched):
    chain.anvil.rpc("evm_mine")
    proxy.requests.clear()
    await watched.watcher.poll()
    return len(proxy.requests)


@pytest.mark.parametrize(
    "refusal", [rpc_error(200, 31, "not on your plan"), Reply(500, ""), HANG_UP]
)
async def test_a_limit_on_calls_is_learned_in_any_words(proxy, feeds_of, refusal):
    proxy.fault = lambda *request: refusal if batch_size(*request) > 10 else None
    watched = feeds_of(12).watch()
    assert await watched.step() == []
    assert healthy(watched) == 12


async def test_a_provider_that_bars_multicall_is_read_call_by_call(proxy, feeds_of):
    barred = rpc_error(403, -32000, "blocked contract")
    proxy.fault = lambda method, params: barred if MULTICALL3 in str(params) else None
    watched = feeds_of(3).watch()
    assert await watched.step() == []
    assert healthy(watched) == 3


async def test_a_feed_that_refuses_contracts_is_read_alone_with_a_notice(chain, feeds_of):
    feeds, guard = feeds_of(3), chain.place("GuardedProxy")
    chain.send(write(guard, "guard(address)", feeds.proxies[1].address))
    feeds.proxies[1] = Proxy(guard, feeds.proxies[1].aggregator)
    watched = feeds.watch()
    for _ in range(3):
        assert await watched.step() == []
        assert healthy(watched) == 3
        assert "locked out" in watched.reading("F1").notice
        chain.anvil.rpc("evm_mine")
    assert watched.reading("F0").notice is None
    feeds.publish(900, 100, feed=1)
    assert await watched.step() == ["JUMP critical"]


@pytest.mark.parametrize("code", [ENDLESS_LOOP, "0xfe"])
async def test_feeds_that_burn_all_gas_starve_no_neighbour(chain, proxy, feeds_of, code):
    feeds = feeds_of(60)
    watched = feeds.watch()
    await watched.step()
    for broken in feeds.proxies[20:22]:
        chain.anvil.rpc("anvil_setCode", broken.address, code)
    chain.anvil.rpc("evm_mine")
    assert await watched.step() == ["INVALID critical"] * 2
    assert healthy(watched) == 58


async def test_a_revert_is_confirmed_alone_once_whatever_its_wording(chain, proxy, feeds_of):
    feeds = feeds_of(3)
    watched, broken = feeds.watch(), feeds.proxies[0].address
    await watched.step()
    chain.anvil.rpc("anvil_setCode", broken, REVERT)
    chain.anvil.rpc("evm_mine")
    odd = rpc_error(200, -32015, "VM execution error")
    proxy.fault = lambda method, params: (
        odd if method == "eth_call" and params[0]["to"] == broken else None
    )
    assert await watched.step() == ["INVALID critical"]
    assert await requests_of_next_poll(chain, proxy, watched) == 1


@pytest.mark.parametrize(
    ("reply", "reason"),
    [(lambda: time.sleep(1.5), "no answer in time"), (lambda: "x" * 17 * 2**20, "too large")],
)
async def test_a_read_that_hangs_or_floods_is_unread_alone(chain, proxy, feeds_of, reply, reason):
    feeds = feeds_of(16, timeout="1s")
    watched, culprit = feeds.watch(), feeds.proxies[15].address[2:]
    await watched.step()
    await watched.step()
    latest = "feaf968c"

    def fault(method, params):
        message = str(params[0]) if method == "eth_call" else ""
        return reply() if culprit in message and latest in message else None

    proxy.fault = fault
    feeds.publish(200)
    found = [step for _ in range(3) for step in await watched.step()]
    assert found[0] == "JUMP critical" and "INVALID critical" not in found
    snapshot = await watched.watcher.read()
    assert list(snapshot.unread) == ["o:F15"] and reason in snapshot.unread["o:F15"]
    assert len(snapshot.readings) == 15


async def test_a_feed_that_one_endpoint_cannot_read_is_read_from_the_next(chain, proxy, feeds_of):
    feeds = feeds_of(3, [proxy.url, chain.anvil.url])
    culprit = feeds.proxies[1].address[2:]
    proxy.fault = lambda method, params: Reply(500, "") if culprit in str(params) else None
    watched = feeds.watch()
    assert await watched.step() == []
    assert healthy(watched) == 3


async def test_a_limit_on_calls_is_learned_from_the_words_of_a_rate_limit(proxy, feeds_of):
    refusal = rpc_error(429, -32005, "This request exceeds your rate limit")
    proxy.fault = lambda *request: refusal if batch_size(*request) > 10 else None
    watched = feeds_of(6).watch()
    assert await watched.step() == []
    assert healthy(watched) == 6
    (batcher,) = watched.watcher.reader._batchers.values()
    batcher.size.reset()
    assert await watched.step() == []
    assert watched.watcher.monitor.coverage.poll_error is None


@pytest.mark.parametrize(
    ("refusal", "asked_for_less"),
    [(Reply(429, ""), {0}), (Reply(429, "", [("Retry-After", "30")]), set())],
)
async def test_a_true_rate_limit_halves_no_batch(proxy, feeds_of, refusal, asked_for_less):
    sizes = []

    def fault(method, params):
        if method == "eth_call":
            sizes.append(batch_size(method, params))
            return refusal
        return None

    proxy.fault = fault
    watched = feeds_of(6).watch()
    await watched.step()
    assert "429" in watched.watcher.monitor.coverage.poll_error
    assert set(sizes) - {sizes[0]} == asked_for_less
