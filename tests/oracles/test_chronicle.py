import pytest

from oracle_watchdog.chains.abi import Log, word
from oracle_watchdog.demo.contracts import units
from oracle_watchdog.errors import InputError
from oracle_watchdog.history.cadence.archive import past_updates
from oracle_watchdog.oracles.chronicle import POKED, Chronicle, ChronicleFeed
from tests.support.rules import rulebook, rules_for
from tests.support.vendors import NOBODY

MARKET = "0x" + "33" * 20


class Scribe:
    def __init__(self, chain, kind="Scribe", admitted=NOBODY):
        self._chain, self.address = chain, chain.place(kind)
        self.send("kiss(address)", admitted)

    def send(self, signature, *arguments):
        self._chain.send(self.address, signature, *arguments)

    def poke(self, price, function="poke"):
        self.send(f"{function}(uint128)", units(price, 18))

    def rules(self, **feed):
        feeds = {"X": {"address": self.address, "heartbeat": "24h", **feed}}
        return rules_for(self._chain.anvil.url, {"type": "chronicle", "feeds": feeds})


async def test_a_feeds_life(markets, watching):
    scribe = Scribe(markets)
    feeds = watching(scribe.rules())
    assert await feeds.step() == ["INVALID critical"]
    scribe.poke(2000)
    assert await feeds.step() == ["INVALID resolved"]
    assert feeds.reading("X").notice is None
    scribe.poke(20)
    scribe.poke(2001)
    assert await feeds.step() == ["JUMP critical"]
    assert feeds.prices("X") == [2000, 20, 2001]
    scribe.send("setBar(uint8)", 1)
    assert await feeds.step() == ["RECONFIGURED warning"]
    assert "quorum" in feeds.summary("RECONFIGURED")


async def test_a_toll_that_refuses_the_zero_address_names_a_caller(markets, watching):
    scribe = Scribe(markets, admitted=MARKET)
    scribe.poke(2000)
    feeds = watching(scribe.rules())
    assert await feeds.step() + await feeds.step() == []
    assert feeds.reading("X").price == 2000


async def test_a_reader_that_loses_its_toll_is_invalid(markets, watching):
    scribe = Scribe(markets, admitted=MARKET)
    scribe.poke(2000)
    feeds = watching(scribe.rules(reader=MARKET))
    assert await feeds.step() == []
    scribe.send("kiss(address)", NOBODY)
    assert await feeds.step() == ["INVALID critical"]
    assert f"refuses {MARKET}" in feeds.summary("INVALID")


async def test_an_optimistic_price_counts_from_when_it_goes_live(markets, watching):
    scribe = Scribe(markets, "OptimisticScribe")
    scribe.poke(2000)
    feeds = watching(scribe.rules())
    await feeds.step()
    markets.wait(5)
    scribe.poke(2010, "opPoke")
    assert await feeds.step() == []
    assert feeds.prices("X") == [2000]
    markets.wait(600)
    assert await feeds.step() == []
    assert feeds.prices("X") == [2000, 2010]
    assert feeds.watcher.monitor.coverage.scan_error is None


async def test_a_wild_optimistic_price_warns_while_it_can_be_challenged(markets, watching):
    scribe = Scribe(markets, "OptimisticScribe")
    scribe.poke(2000)
    feeds = watching(scribe.rules())
    await feeds.step()
    scribe.poke(20, "opPoke")
    assert await feeds.step() == ["JUMP warning"]
    assert "20 will replace 2000" in feeds.summary("JUMP")
    scribe.send("opChallenge()")
    assert await feeds.step() == ["INVALID warning"]
    assert feeds.prices("X") == [2000]


async def test_cadence_refuses_logs_that_lack_optimistic_prices(markets):
    scribe = Scribe(markets, "OptimisticScribe")
    scribe.poke(2000)
    with pytest.raises(InputError, match="do not hold every update"):
        await past_updates(rulebook(scribe.rules()), "o:X", 3600, print)


@pytest.mark.parametrize("is_indexed", [True, False])
def test_a_poke_is_read_whether_or_not_its_caller_is_indexed(is_indexed):
    caller, values = word(int(MARKET, 16)), word(units(2000, 18)) + word(1_700_000_000)
    topics, data = ((POKED, caller), values) if is_indexed else ((POKED,), caller + values)
    scribe = Chronicle.contract(ChronicleFeed(address=MARKET))
    assert scribe.event(Log(MARKET, topics, data, 1, 0, "", 0)) == (1_700_000_000, 2000)
