"""An update time that is only the block's."""

from unittest.mock import AsyncMock, Mock

import pytest

from oracle_watchdog.chains.abi import Call
from oracle_watchdog.chains.faults import Fault, NodeError
from oracle_watchdog.chains.later import LaterReader
from oracle_watchdog.core.observations import Head
from oracle_watchdog.demo.contracts import chainlink_update
from tests.support.rules import ADDRESS, rules_for

ROUNDS = {"function": "latestRoundData()", "price": 1, "timestamp": 3, "decimals": 8}
KINDS = pytest.mark.parametrize(("kind", "settings"), [("chainlink", {}), ("call", ROUNDS)])


@pytest.fixture(params=[True, False], ids=["overrides", "no overrides"])
def has_overrides(request, monkeypatch):
    """A node without them ignores the last two parameters."""

    async def ignoring(reader, message, head):
        answer = await reader._node.request("eth_call", message, hex(head.number))
        return bytes.fromhex(answer[2:])

    if not request.param:
        monkeypatch.setattr(LaterReader, "_ask", ignoring)
    return request.param


@pytest.fixture
def watch(markets, watching):
    def start(kind, settings, address):
        feeds = {"X": {"address": address, "heartbeat": "1m", **settings}}
        return watching(rules_for(markets.anvil.url, {"type": kind, "feeds": feeds}))

    return start


def next_time(markets, seconds=1):
    time = (
        int(markets.anvil.rpc("eth_getBlockByNumber", "latest", False)["timestamp"], 16) + seconds
    )
    markets.anvil.rpc("evm_setNextBlockTimestamp", time)
    return time


def is_dated(feeds):
    reading = feeds.reading("X")
    assert (reading.updated_at is None) == reading.live == ("STALE" in dict(reading.checks_off))
    return not reading.live


@KINDS
async def test_the_blocks_time_is_no_age(markets, watch, has_overrides, kind, settings):
    feeds, dated = watch(kind, settings, markets.place("AlwaysFresh")), []
    for _ in range(4):
        next_time(markets)
        markets.anvil.rpc("evm_mine")
        assert await feeds.step() == []
        dated.append(is_dated(feeds))
    assert dated == [not has_overrides] * 2 + [False] * 2


@pytest.mark.parametrize(
    ("error", "is_asked_again"),
    [
        (NodeError("no answer in time", Fault.TIMEOUT), True),
        (NodeError("header not found", Fault.BEHIND, status=200), True),
        (NodeError("HTTP 502", status=502), True),
        (NodeError("too many arguments", status=200), False),
    ],
)
async def test_only_a_refusal_shows_that_a_node_lacks_overrides(error, is_asked_again):
    node = Mock(timeout=4, request=AsyncMock(side_effect=error))
    reader = LaterReader(node)
    for _ in range(2):
        await reader.read([Call(ADDRESS, b"")], Head(1, 1))
    assert node.request.await_count == 1 + is_asked_again


@KINDS
async def test_a_feed_that_updates_in_every_block_keeps_its_age(
    markets, watch, has_overrides, kind, settings
):
    (proxy,) = markets.stand_ins.chainlink([1], 1)
    feeds = watch(kind, settings, proxy.address)
    for _ in range(5):
        markets.stand_ins.send(chainlink_update(proxy, 1, next_time(markets)))
        assert await feeds.step() == []
        assert is_dated(feeds)


async def test_a_proxy_that_turns_to_the_blocks_time_loses_its_age(markets, watch, has_overrides):
    (proxy,) = markets.stand_ins.chainlink([1], 1)
    feeds = watch("chainlink", {}, proxy.address)
    for seconds in (1, 1, 1):
        next_time(markets, seconds)
        markets.anvil.rpc("evm_mine")
        await feeds.step()
    assert is_dated(feeds)
    always_fresh = markets.anvil.rpc("eth_getCode", markets.place("AlwaysFresh"), "latest")
    markets.anvil.rpc("anvil_setCode", proxy.aggregator, always_fresh)
    # On fast chains, several blocks share a second.
    for seconds in (1, 0) * 5:
        next_time(markets, seconds)
        markets.anvil.rpc("evm_mine")
        await feeds.step()
    assert not is_dated(feeds)


async def test_a_steady_price_without_rounds_is_stale_once_it_stops(markets, watch, has_overrides):
    feed = markets.place()
    feeds = watch("call", {"function": "read()", "timestamp": 1, "decimals": 0}, feed)
    for _ in range(4):
        markets.tell(feed, {"read()": (1, next_time(markets))})
        await feeds.step()
    assert is_dated(feeds) == has_overrides
    next_time(markets, 100)
    markets.anvil.rpc("evm_mine")
    assert "STALE critical" in await feeds.step()
