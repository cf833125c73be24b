import pytest

from oracle_watchdog.config.chain import MULTICALL3
from oracle_watchdog.errors import InputError
from tests.support.servers import RpcProxy, rpc_result


def skip(watched, seconds):
    watched.clock._origin += seconds


async def turn(watched):
    """One round of both loops, five seconds after the last."""
    skip(watched, 5)
    await watched.watcher.poll()
    await watched.watcher.scan_if_due()


async def settled(feeds):
    watched = feeds.watch()
    for _ in range(2):
        await turn(watched)
    return watched


async def test_a_quiet_poll_costs_a_call_and_a_quarter(chain, proxy, feeds_of):
    watched = await settled(feeds_of(100, poll="5s"))
    proxy.requests.clear()
    for _ in range(20):
        chain.anvil.rpc("evm_mine")
        await turn(watched)
    assert sorted(proxy.methods()) == ["eth_call"] * 20 + ["eth_getLogs"] * 5
    assert watched.history == []


async def test_a_spike_inside_one_block_does_not_wait_for_the_next_scan(proxy, feeds_of):
    feeds = feeds_of(3, poll="5s")
    watched = await settled(feeds)
    feeds.publish(900, 100)
    proxy.requests.clear()
    await turn(watched)
    assert [t.alert.kind for t in watched.history] == ["JUMP"]
    assert proxy.methods() == ["eth_call", "eth_getLogs"]


async def test_a_deep_reorganisation_shows_without_any_header(chain, proxy, feeds_of):
    feeds = feeds_of(1, poll="5s")
    watched = await settled(feeds)
    fork = chain.anvil.rpc("evm_snapshot")
    chain.anvil.rpc("anvil_mine", 30, 0)
    await watched.step()
    chain.anvil.rpc("evm_revert", fork)
    feeds.publish(900, 100)
    chain.anvil.rpc("anvil_mine", 35, 0)
    proxy.requests.clear()
    await turn(watched)
    assert [t.alert.kind for t in watched.history] == ["JUMP"]
    assert proxy.methods()[:2] == ["eth_call", "eth_getLogs"]


async def test_headers_are_used_where_contracts_see_other_block_numbers(chain, proxy, feeds_of):
    def as_on_arbitrum(method, params):
        if method == "eth_call" and params[1] == "latest" and params[0]["to"] == MULTICALL3:
            number = int(chain.anvil.rpc("eth_blockNumber"), 16)
            return rpc_result(
                chain.anvil.rpc(method, *params).replace(f"{number:064x}", f"{1:064x}")
            )
        return None

    feeds = feeds_of(1, poll="5s")
    chain.anvil.rpc("anvil_mine", 333, 0)
    proxy.fault = as_on_arbitrum
    watched = await settled(feeds)
    feeds.publish(900, 100)
    await turn(watched)
    assert [t.alert.kind for t in watched.history] == ["JUMP"]
    assert watched.watcher.monitor.time.head.number > 333


async def test_a_node_that_freezes_is_left_though_the_wall_clock_stands(chain, proxy, feeds_of):
    feeds = feeds_of(1, [proxy.url, chain.anvil.url], poll="5s")
    watched = await settled(feeds)
    watched.clock.wall = lambda: 0
    block = chain.anvil.rpc("eth_blockNumber")
    proxy.fault = lambda method, params: rpc_result(
        chain.anvil.rpc(method, *(block if item == "latest" else item for item in params))
    )
    feeds.publish(101)
    for _ in range(8):
        await turn(watched)
    assert watched.reading("F0").price == 101


async def test_a_fast_wall_clock_does_not_send_every_poll_to_the_spare(
    chain, proxy, serve, feeds_of
):
    spare = serve(chain.anvil.port, kind=RpcProxy)
    watched = feeds_of(1, [proxy.url, spare.url]).watch()
    watched.clock.wall = lambda: watched.clock.now() + 180
    for _ in range(5):
        chain.anvil.rpc("evm_mine")
        await watched.step()
    assert spare.methods() == ["eth_chainId", "eth_getBlockByNumber"]


async def test_headers_go_with_every_request(proxy, feeds_of):
    await settled(feeds_of(1, headers={"X-Api-Key": "open-sesame"}))
    assert {request.headers.get("X-Api-Key") for request in proxy.requests} == {"open-sesame"}


async def test_a_scan_too_near_blind_after_is_refused(feeds_of):
    with pytest.raises(InputError, match="`scan` is over half of `blind_after`"):
        feeds_of(1, scan="4m").watch()
