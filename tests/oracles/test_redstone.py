from decimal import Decimal

import pytest

from oracle_watchdog.demo.contracts import units
from tests.support.rules import rules_for

ETH, BTC = b"ETH".ljust(32, b"\0"), b"BTC".ljust(32, b"\0")
HOUR = 3600


@pytest.fixture
def adapter(markets):
    return markets.place("RedStoneAdapter")


@pytest.fixture
def front(markets, adapter):
    feed = markets.place("RedStoneFeed")
    markets.send(feed, "point(address,bytes32)", adapter, ETH)
    return feed


@pytest.fixture
def publish(markets, adapter):
    def send(price, feed_id=ETH, to=adapter):
        markets.send(to, "update(bytes32,uint256)", feed_id, units(price, 8))

    return send


@pytest.fixture
def watch(markets, watching, front):
    def start(**feed):
        feeds = {"X": {"address": front, "heartbeat": "24h", **feed}}
        return watching(rules_for(markets.anvil.url, {"type": "redstone", "feeds": feeds}))

    return start


@pytest.mark.parametrize("ticks_a_second", [1, 10**6])
async def test_a_feeds_life(markets, adapter, publish, watch, ticks_a_second):
    markets.send(adapter, "countIn(uint256)", ticks_a_second)
    feeds = watch()
    assert await feeds.step() == ["INVALID critical"]
    assert "ETH was never written" in feeds.summary("INVALID")
    publish(2000)
    assert await feeds.step() == ["INVALID resolved"]
    publish(60000, BTC)
    assert await feeds.step() == []
    publish(20)
    publish(2001)
    assert await feeds.step() == ["JUMP critical"]
    assert feeds.prices("X") == [2000, 20, 2001]


async def test_a_feed_that_reverts_after_30_hours_is_stale_with_its_age(markets, publish, watch):
    publish(2000)
    markets.wait(31 * HOUR)
    feeds = watch()
    assert await feeds.step() == ["STALE critical"]
    assert "No update for 1d 7h" in feeds.summary("STALE")
    assert "allow an age of 1d 6h reject this price since" in feeds.summary("STALE")


@pytest.mark.parametrize("feed", [{"heartbeat": "48h"}, {"alerts": {"STALE": "off"}}])
async def test_a_revert_that_stale_would_not_tell_of_is_invalid(markets, publish, watch, feed):
    publish(2000)
    markets.wait(31 * HOUR)
    assert await watch(**feed).step() == ["INVALID critical"]


async def test_a_feed_that_only_names_its_adapter_is_read_there(markets, adapter, publish, watch):
    publish(2000)
    feeds = watch(address=markets.place(getDataFeedId=ETH, getPriceFeedAdapter=adapter))
    assert await feeds.step() == []
    assert feeds.reading("X").price == 2000


async def test_an_update_skipped_for_its_value_warns(publish, watch):
    publish(2000)
    feeds = watch()
    await feeds.step()
    publish(0, BTC)
    assert await feeds.step() == []
    publish(0)
    await feeds.watcher.poll()
    assert await feeds.step() == ["INVALID warning"]


async def test_another_adapter_is_a_reconfiguration_and_is_followed(markets, front, publish, watch):
    publish(2000)
    feeds, other = watch(), markets.place("RedStoneAdapter")
    await feeds.step()
    publish(5, to=other)
    publish(2001, to=other)
    markets.send(front, "point(address,bytes32)", other, ETH)
    assert await feeds.step() == ["RECONFIGURED warning"]
    publish(2002, to=other)
    publish(2003, to=other)
    await feeds.step()
    assert feeds.prices("X") == [2000, 2001, 2002, 2003]


async def test_an_upgrade_of_the_adapter_is_a_reconfiguration(markets, adapter, publish, watch):
    publish(2000)
    feeds = watch()
    await feeds.step()
    markets.send(adapter, "upgrade(address)", markets.owner)
    assert await feeds.step() == ["RECONFIGURED warning"]


async def test_an_adapter_is_read_directly_by_id(adapter, publish, watch):
    publish("2000.5")
    feeds = watch(address=adapter, id="ETH")
    assert await feeds.step() == []
    assert feeds.reading("X").price == Decimal("2000.5")


async def test_an_older_adapter_is_read_through_the_feed(markets, watch):
    old = markets.wrapper(getDataFeedId=ETH, getPriceFeedAdapter=markets.place())
    feeds = watch(address=old)
    assert await feeds.step() == []
    assert feeds.reading("X").price == 1


async def test_an_address_with_no_code_is_invalid(watch):
    feeds = watch(address="0x" + "22" * 20)
    assert await feeds.step() == ["INVALID critical"]
    assert "has no code" in feeds.summary("INVALID")
