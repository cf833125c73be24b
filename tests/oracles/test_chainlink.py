import time
from decimal import Decimal

import pytest

from oracle_watchdog.core.observations import Quote
from oracle_watchdog.demo.contracts import Proxy, chainlink_update, write
from tests.support.rules import http_source, rules_for

CONFIGURE = "configure(uint8,int192,int192)"


def rules(chain, proxies, settings=None, **sections):
    feeds = {f"F{n}": {"address": p.address, "heartbeat": "1h"} for n, p in enumerate(proxies)}
    return rules_for(chain.anvil.url, {"type": "chainlink", "feeds": feeds}, settings, **sections)


async def test_an_aggregator_swap_is_followed_with_only_a_notice(chain, watching):
    proxies = chain.chainlink([2000] * 40, time.time() - 60)
    feeds = watching(rules(chain, proxies))
    await feeds.step()
    old, now = proxies[35], time.time()
    new = Proxy(old.address, chain.place("ChainlinkAggregator"))
    chain.send(
        write(new.aggregator, CONFIGURE, 18, 10**18, 10**24), chainlink_update(new, 7, now - 30, 18)
    )
    chain.send(
        chainlink_update(new, 2001, now - 20, 18),
        write(new.address, "confirmAggregator(address)", new.aggregator),
    )
    assert await feeds.step() == ["RECONFIGURED warning"]
    assert (feeds.reading("F35").price, feeds.reading("F35").bounds) == (2001, (1, 10**6))
    chain.send(chainlink_update(old, 5, now - 10))
    assert await feeds.step() == []
    chain.send(chainlink_update(new, 9, now - 1, 18), chainlink_update(new, 2001, now, 18))
    assert await feeds.step() == ["JUMP critical"]


async def test_a_market_under_min_answer_is_invalid(chain, watching):
    (luna,) = chain.chainlink(["0.107"], time.time() - 400)
    chain.send(write(luna.aggregator, CONFIGURE, 8, 10**7, 10**12))
    feeds = watching(rules(chain, [luna], references={"F0": {"sources": [http_source()]}}))
    feeds.engine.observe_quotes(
        [("F0", 0, Quote(Decimal("0.01"), time.time()))], feeds.clock.moment()
    )
    assert "INVALID critical" in await feeds.step()
    assert "minAnswer" in feeds.summary("INVALID")


async def test_a_contract_that_is_not_a_proxy_is_read_and_followed(chain, watching):
    (feed,) = chain.chainlink([100], time.time() - 60)
    feeds, now = watching(rules(chain, [Proxy(feed.aggregator, "")])), time.time()
    assert await feeds.step() == []
    chain.send(chainlink_update(feed, 9, now - 1), chainlink_update(feed, 100, now))
    assert await feeds.step() == ["JUMP critical"]


async def test_the_sequencer_feed(chain, watching):
    feed, uptime = chain.chainlink([100, 0], time.time() - 4000)
    feeds = watching(rules(chain, [feed], {"sequencer": uptime.address}))
    assert await feeds.step() == []
    chain.send(chainlink_update(uptime, 1, time.time(), decimals=0))
    assert await feeds.step() == ["CHAIN_HALTED critical"]
    chain.send(chainlink_update(uptime, 0, time.time()))
    assert await feeds.step() == ["CHAIN_HALTED warning"]


@pytest.mark.parametrize("way", ["a block each", "one block", "during a restart"])
@pytest.mark.parametrize(
    ("story", "jumps"),
    [
        ("old:900 old:100 new:100 swap", True),
        ("new:100 swap new:900 new:100", True),
        ("new:900 new:100 swap", False),
        ("new:100 swap old:900 old:100", False),
        ("new:900 new:100 swap old:900 new:100", False),
    ],
)
async def test_only_served_prices_count_around_a_swap(chain, watching, story, jumps, way):
    feeds = await after_swap(chain, watching, story, way)
    assert any(step.alert.kind == "JUMP" for step in feeds.history) == jumps
    assert feeds.watcher.monitor.coverage.scan_error is None


async def test_a_wrong_price_that_a_swap_puts_in_force_is_a_jump(chain, watching):
    feeds = await after_swap(chain, watching, "new:900 swap new:100", "a block each")
    assert "900" in feeds.summary("JUMP")


async def after_swap(chain, watching, story, way):
    (old,) = chain.chainlink([100], time.time() - 60)
    new = Proxy(old.address, chain.place("ChainlinkAggregator"))
    chain.send(write(new.aggregator, CONFIGURE, 18, 1, 10**24))
    feeds = watching(rules(chain, [old]))
    await feeds.step()
    chain.anvil.rpc("evm_setAutomine", False)
    for at, step in enumerate(story.split(), int(time.time()) - 30):
        if step == "swap":
            target, data, *_ = write(old.address, "confirmAggregator(address)", new.aggregator)
        else:
            proxy, decimals = (old, 8) if step.startswith("old") else (new, 18)
            target, data, *_ = chainlink_update(proxy, step[4:], at, decimals)
        sent = {"from": chain.relayer, "to": target, "data": data.hex(), "gas": hex(300_000)}
        chain.anvil.rpc("eth_sendTransaction", sent)
        if way != "one block":
            chain.anvil.rpc("evm_mine")
    chain.anvil.rpc("anvil_mine", 2, 0)
    if way == "during a restart":
        cursor, feeds = feeds.watcher.cursor, watching(rules(chain, [old]))
        feeds.watcher.resume_from(cursor)
    await feeds.step()
    return feeds
