import time
from decimal import Decimal

import pytest
from eth_hash.auto import keccak

from oracle_watchdog.demo.contracts import nile_update, write
from oracle_watchdog.web.records import feed_rows
from tests.support.rules import rules_for

PAIR = keccak(b"EUR/USD")


class Nile:
    def __init__(self, chain, watching):
        self.chain, self._watching = chain, watching
        self.address = chain.place("Nile")
        self.fixings = [int(time.time()) + days * 86400 for days in (1, 30)]

    def publish(self, spot="1.08", ago=0, fixings=None, **more):
        at, fixings = time.time() - ago, fixings or self.fixings
        self.chain.send(nile_update(self.address, "EUR/USD", spot, fixings, at, **more))

    def set(self, signature, *arguments):
        self.chain.send(write(self.address, signature, *arguments))

    def watch(self, **settings):
        feed = {"heartbeat": 60, "market": "always", "clear_after": 0}
        oracle = {"type": "nile", "address": self.address, "mode_controller": self.address}
        oracle |= {"feeds": {"EUR/USD": feed}, **settings}
        return self._watching(rules_for(self.chain.anvil.url, oracle))


@pytest.fixture
def nile(chain, watching):
    return Nile(chain, watching)


async def test_every_active_fixing_is_read_and_a_matured_one_is_not_stale(nile):
    nile.publish(ago=5000, fixings=[int(time.time()) - 4000])
    nile.publish()
    feeds = nile.watch()
    assert await feeds.step() == []
    forwards = feeds.reading("EUR/USD").extra.forwards
    assert [forward.fixing for forward in forwards] == nile.fixings
    assert round(forwards[1].price, 5) == Decimal("1.08222")
    assert feeds.wiring.book.chains[0].oracles[0].unknown_topics.total() == 3


async def test_a_fixing_that_is_no_longer_published_gives_way_to_a_fresh_one(nile):
    nile.publish(ago=40)
    feeds = nile.watch()
    await feeds.step()
    nile.chain.anvil.rpc("evm_increaseTime", 40)
    nile.publish(ago=-40, fixings=nile.fixings[1:])
    assert await feeds.step() == []
    assert round(feeds.reading("EUR/USD").price, 5) == Decimal("1.08222")
    assert "No longer published" in feeds.reading("EUR/USD").notice


async def test_a_lapsed_oracle_is_stale_invalid_and_not_yet_paused(nile):
    nile.publish(ago=100)
    feeds = nile.watch()
    assert await feeds.step() == ["INVALID critical", "STALE critical", "MODE warning"]
    nile.set("setMode(uint8)", 3)
    assert await feeds.step() == ["MODE critical"]


async def test_time_spent_degraded(nile):
    nile.publish()
    nile.set("setMode(uint8)", 1)
    feeds = nile.watch()
    assert await feeds.step() == ["MODE warning"]
    assert "DEGRADED (degraded for" in feeds.summary("MODE")


async def test_never_published_and_disabled_pairs(nile):
    feeds = nile.watch()
    assert await feeds.step() == ["INVALID critical"]
    assert "No forward" in feeds.summary("INVALID")
    nile.set("setDisabled(bytes32,bool)", PAIR, True)
    await feeds.step()
    assert "disabled" in feeds.reading("EUR/USD").invalid


async def test_without_optional_getters_the_event_shows_the_cache_and_the_rest_is_visibly_off(nile):
    nile.set("setBare(bool)", True)
    nile.publish(ago=20)
    feeds = nile.watch()
    assert await feeds.step() == []
    assert "spot age" in feed_rows(feeds.engine, feeds.clock.moment())[0].record()["checks_off"]
    nile.publish(0, ago=10)
    assert await feeds.step() == ["CACHE_FALLBACK warning"]
    nile.publish()
    assert await feeds.step() == ["CACHE_FALLBACK resolved"]


async def test_a_fallback_from_before_the_start_counts_only_while_it_lasts(nile):
    nile.set("setBare(bool)", True)
    nile.publish(ago=20)
    nile.publish(0, ago=10)
    assert await nile.watch().step() == ["CACHE_FALLBACK warning"]
    nile.publish()
    assert await nile.watch().step() == []


async def test_with_a_wrong_signature_the_topic_is_counted_and_the_spot_still_tells(nile):
    nile.publish(ago=40, spot_age=5000)
    feeds = nile.watch(cache_events="SomethingElse(bytes32)")
    assert await feeds.step() == []
    nile.publish(0)
    assert await feeds.step() == ["CACHE_FALLBACK warning"]
    topic = "0x03fde58ec94a1887b022c2b420a1cd29eb6f06ca2d36824956fc38ad0691c124"
    assert feeds.wiring.book.chains[0].oracles[0].unknown_topics[topic] == 1


async def test_fixings_ride_in_the_same_multicall(nile):
    nile.publish(ago=20)
    feeds = nile.watch()
    await feeds.step()
    requests = feeds.watcher.reader.endpoints.active.requests
    requests.clear()
    nile.publish()
    await feeds.step()
    assert requests["eth_call"] == 1
