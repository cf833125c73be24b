import asyncio
import time

import pytest

from oracle_watchdog.core.cursor import Cursor
from oracle_watchdog.core.observations import Logged
from tests.support.servers import HANG_UP, Reply, RpcProxy, per_second, rpc_error, rpc_result

REFUSALS = [
    rpc_error(200, -32602, "Request blocked. Details: blocked parameter: params.0.address.#"),
    rpc_error(200, 7, "E1042"),
    Reply(403, "<html>Forbidden</html>"),
    rpc_error(429, -32005, "This query exceeds your rate limit"),
    HANG_UP,
]


def blocks_of(query):
    return int(query["toBlock"], 16) - int(query["fromBlock"], 16) + 1


def on_logs(reply):
    return lambda method, params: reply(params[0]) if method == "eth_getLogs" else None


async def started(feeds):
    watched = feeds.watch()
    assert await watched.step() == []
    return watched


def scan_error(watched):
    return watched.watcher.monitor.coverage.scan_error


@pytest.mark.parametrize("refusal", REFUSALS)
async def test_limits_on_addresses_and_blocks_are_learned_in_any_words(
    chain, proxy, feeds_of, refusal
):
    proxy.fault = on_logs(lambda q: refusal if len(q["address"]) > 9 or blocks_of(q) > 20 else None)
    feeds = feeds_of(12)
    watched = await started(feeds)
    feeds.publish(900, 100, feed=11)
    chain.anvil.rpc("anvil_mine", 50, 0)
    assert (await watched.step())[0] == "JUMP critical"
    assert scan_error(watched) is None


@pytest.mark.parametrize("too_fast", [rpc_error(429, -32007, "15/second"), rpc_error(200, 1, "no")])
async def test_five_blocks_a_query_at_fifteen_a_second_catches_up(chain, proxy, feeds_of, too_fast):
    feeds = feeds_of(1)
    watched = await started(feeds)
    rate, too_wide = per_second(15, too_fast), rpc_error(400, -32600, "Please upgrade")
    ranges = on_logs(lambda query: too_wide if blocks_of(query) > 5 else None)
    proxy.fault = lambda method, params: rate() or ranges(method, params)
    chain.anvil.rpc("anvil_mine", 100, 0)
    feeds.publish(900, 100)
    assert await watched.step() == ["JUMP critical"]


async def test_progress_is_kept_when_a_provider_fails_part_way(chain, proxy, feeds_of):
    watched = await started(feeds_of(1))
    wall = watched.watcher.cursor.number + 40
    chain.anvil.rpc("anvil_mine", 100, 0)

    def refuse(query):
        if blocks_of(query) > 5:
            return rpc_error(413, -32615, "eth_getLogs is limited to a 5 range")
        return Reply(429, "", [("Retry-After", "60")]) if int(query["toBlock"], 16) > wall else None

    proxy.fault = on_logs(refuse)
    await watched.step()
    assert wall - 5 < watched.watcher.cursor.number <= wall
    assert "429" in scan_error(watched)


async def test_a_log_query_that_times_out_shrinks(chain, proxy, feeds_of):
    feeds = feeds_of(1, timeout="1s")
    watched = await started(feeds)
    proxy.fault = on_logs(lambda query: time.sleep(1.5) if blocks_of(query) > 30 else None)
    chain.anvil.rpc("anvil_mine", 60, 0)
    feeds.publish(900, 100)
    assert await watched.step() == ["JUMP critical"]


async def test_old_blocks_are_skipped_only_if_no_endpoint_serves_them(
    chain, proxy, serve, feeds_of
):
    other = serve(chain.anvil.port, kind=RpcProxy)
    feeds = feeds_of(2, [proxy.url, other.url])
    watched = await started(feeds)
    for node, feed in ((proxy, 0), (other, 1)):
        feeds.publish(900, 100, feed=0)
        chain.anvil.rpc("anvil_mine", 60, 0)
        oldest = int(chain.anvil.rpc("eth_blockNumber"), 16) - 5
        if feed:
            feeds.publish(900, 100, feed=1)
        node.fault = on_logs(
            lambda q, oldest=oldest: REFUSALS[1] if int(q["fromBlock"], 16) < oldest else None
        )
        proxy.fault = node.fault
        await watched.step()
        paged = [t.alert.subject for t in watched.history if t.alert.severity == "critical"]
        assert paged == ["o:F0", "o:F1"][: feed + 1]


async def test_a_provider_that_answers_with_nothing_fails_until_it_serves_logs(
    chain, proxy, feeds_of
):
    feeds = feeds_of(1)
    watched = await started(feeds)
    proxy.fault = on_logs(lambda query: rpc_result([]))
    feeds.publish(900, 100)
    for _ in range(2):
        assert await watched.step() == []
        assert "its log is not served" in scan_error(watched)
        chain.anvil.rpc("evm_mine")
    restarted = feeds.watch()
    restarted.watcher.resume_from(Cursor(watched.watcher.cursor.number, time.time() - 55))
    await restarted.step()
    assert "its log is not served" in scan_error(restarted)
    proxy.fault = on_logs(lambda query: None)
    assert await watched.step() == ["JUMP critical"]
    assert scan_error(watched) is None


async def test_withheld_logs_are_fetched_from_the_next_endpoint(chain, proxy, feeds_of):
    proxy.fault = on_logs(lambda query: rpc_result([]))
    feeds = feeds_of(1, [proxy.url, chain.anvil.url])
    watched = await started(feeds)
    feeds.publish(900, 100)
    assert await watched.step() == ["JUMP critical"]


async def test_a_limit_that_is_enforced_by_answering_with_nothing_is_learned(proxy, feeds_of):
    proxy.fault = on_logs(lambda q: rpc_result([]) if len(q.get("address", ())) > 3 else None)
    feeds = feeds_of(3)
    watched = await started(feeds)
    feeds.publish(900, 100)
    assert await watched.step() == ["JUMP critical"]


@pytest.mark.parametrize(
    "odd",
    [
        {"blockTimestamp": None, "removed": "false", "logIndex": None, "blockHash": None},
        {"blockTimestamp": "2026-12-21T00:00:00Z", "transactionHash": 5},
        {"blockTimestamp": 1_800_000_000_000},
        {"blockTimestamp": "0x0"},
    ],
)
async def test_each_price_has_its_true_block_and_time_whatever_else_is_odd(
    chain, proxy, feeds_of, odd
):
    feeds = feeds_of(1)
    watched = await started(feeds)
    expected = []
    for prices, pause in (((101, 102), 100), ((103,), 7), ((104,), 0)):
        feeds.publish(*prices)
        block = chain.anvil.rpc("eth_getBlockByNumber", "latest", False)
        expected += [(p, int(block["number"], 16), int(block["timestamp"], 16)) for p in prices]
        chain.anvil.rpc("evm_increaseTime", pause)
    proxy.fault = on_logs(
        lambda q: rpc_result([log | odd for log in chain.anvil.rpc("eth_getLogs", q)])
    )
    reader = watched.watcher.reader
    scan = await reader.events(watched.watcher.cursor, (await reader.snapshot()).head)
    logged = [event for _, event in scan.events if isinstance(event, Logged)]
    assert [(one.update.price, one.block, one.time) for one in logged] == expected


async def test_nothing_is_lost_wherever_a_step_is_cancelled(chain, proxy, feeds_of):
    feeds = feeds_of(3)
    watched = await started(feeds)
    feeds.publish(900, 100)
    loop = asyncio.get_running_loop()
    for survivors in range(6):
        proxy.requests.clear()
        step = asyncio.create_task(watched.step())
        proxy.fault = lambda *_, step=step, survivors=survivors: (
            loop.call_soon_threadsafe(step.cancel) and None
            if len(proxy.requests) > survivors
            else None
        )
        await asyncio.wait([step])
    proxy.fault = lambda method, params: None
    await watched.step()
    assert [t.alert.kind for t in watched.history if t.status == "firing"] == ["JUMP"]


async def test_a_spike_before_the_first_scan_that_works_is_found(proxy, feeds_of):
    proxy.fault = on_logs(lambda query: REFUSALS[1])
    feeds = feeds_of(1)
    watched = await started(feeds)
    feeds.publish(900, 100)
    proxy.fault = on_logs(lambda query: None)
    assert await watched.step() == ["JUMP critical"]
