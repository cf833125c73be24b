"""Wrappers, caps and links, as a running agent sees them."""

from decimal import Decimal

import pytest

from oracle_watchdog.demo.contracts import units
from oracle_watchdog.errors import InputError
from oracle_watchdog.oracles.caps import Level
from tests.support.markets import Aave
from tests.support.rules import ADDRESS, NOWHERE, rulebook, rules_for

AS_CHAINLINK = {"type": "chainlink", "defaults": {"heartbeat": "1h"}}
AS_CALL = {"type": "call", "defaults": {"function": "latestAnswer()", "decimals": 8}}


@pytest.fixture
def watch(markets, watching):
    def start(oracle, address, **more):
        feeds = {"X": {"address": address, "clear_after": 0, **more}}
        return watching(rules_for(markets.anvil.url, oracle | {"feeds": feeds}))

    return start


@pytest.mark.parametrize("oracle", [AS_CHAINLINK, AS_CALL, "behind Aave's oracle"])
async def test_a_rate_cap_warns_before_it_binds_and_is_critical_when_it_does(
    markets, watch, oracle
):
    cap = markets.rate_cap(markets.feed("ETH / USD"))
    if isinstance(oracle, dict):
        feeds = watch(oracle, cap)
    else:
        aave = Aave(markets, ("wstETH", cap))
        feeds = watch(AS_CALL, aave.oracle, function="getAssetPrice(address)", args=aave.tokens)
    assert await feeds.step() == []
    assert feeds.reading("X").price == 2200
    for ratio, news in [("1.125", "warning"), ("1.163", "critical"), ("1.1", "resolved")]:
        markets.send(cap, "setRatio(uint256)", units(ratio, 18))
        assert await feeds.step() == [f"SAFEGUARD {news}"]
        assert news != "critical" or "the cap 1.13" in feeds.summary("SAFEGUARD")


async def test_a_stablecoin_cap_is_judged_by_the_feed_under_it(markets, watch):
    under = markets.feed("USDC / USD")
    cap = markets.place(
        getPriceCap=104 * 10**6, ASSET_TO_USD_AGGREGATOR=under, latestAnswer=10**8, decimals=8
    )
    feeds = watch(AS_CALL, cap)
    assert await feeds.step() == []
    for price, news in [("1.035", "warning"), ("1.05", "critical")]:
        markets.tell(under, {"latestAnswer()": units(price, 8)})
        assert await feeds.step() == [f"SAFEGUARD {news}"]


async def test_a_euro_cap_is_judged_by_the_ratio_of_its_legs(markets, watch):
    token, euro = markets.feed("EURC / USD", "1.1"), markets.feed("EUR / USD", "1.1")
    legs = {"ASSET_TO_USD_AGGREGATOR": token, "BASE_TO_USD_AGGREGATOR": euro}
    cap = markets.place(getPriceCapRatio=104, RATIO_DECIMALS=2, latestAnswer=1, isCapped=0, **legs)
    feeds = watch(AS_CALL, cap)
    assert await feeds.step() == []
    markets.tell(euro, {"latestAnswer()": units("1.06", 8)})
    assert await feeds.step() == ["SAFEGUARD warning"]
    markets.tell(cap, {"isCapped()": 1})
    assert await feeds.step() == ["SAFEGUARD critical"]


@pytest.mark.parametrize("oracle", [AS_CHAINLINK, AS_CALL])
async def test_a_euro_cap_with_only_its_legs_binds_when_it_serves_less(markets, watch, oracle):
    token, euro = markets.feed("EURC / USD", "1.1"), markets.feed("EUR / USD", "1.1")
    legs = {"ASSET_TO_USD_AGGREGATOR": token, "BASE_TO_USD_AGGREGATOR": euro}
    feeds = watch(oracle, markets.place(latestAnswer=units("1.1", 8), **legs))
    assert await feeds.step() == []
    assert feeds.reading("X").price == Decimal("1.1")
    markets.tell(token, {"latestAnswer()": units("1.15", 8)})
    assert await feeds.step() == ["SAFEGUARD critical"]


def test_a_cap_with_a_recent_snapshot_is_not_near():
    """A week after the snapshot, at 3% a year under a limit of 9.68%."""
    level = Level(Decimal("1.200690"), Decimal("1.202228"), Decimal("1.2"))
    assert level.headroom < Decimal("0.0013") and not level.is_near


async def test_a_chainlink_feed_that_is_a_wrapper_says_so_and_follows_its_legs(markets, watch):
    wrapper = markets.wrapper(priceFeedA=markets.feed("A"), priceFeedB=markets.feed("B"))
    feeds = watch(AS_CHAINLINK, wrapper)
    assert await feeds.step() == []
    assert "Compound two-leg feed: its update time is that of one leg" in feeds.reading("X").notice
    markets.tell(wrapper, {"priceFeedA()": ADDRESS})
    assert "RECONFIGURED warning" in await feeds.step()
    markets.tell(wrapper, {"latestRoundData()": markets.round(10**8, age=7200)})
    assert "STALE critical" in await feeds.step()


async def test_a_wrapper_with_no_time_gives_no_age(markets, watch):
    feeds = watch(AS_CHAINLINK, markets.rate_cap(markets.feed("ETH / USD")))
    await feeds.step()
    reading = feeds.reading("X")
    assert reading.updated_at is None and "STALE" in dict(reading.checks_off)
    assert "an Aave rate cap" in reading.notice


async def test_a_contract_that_answers_anything_is_no_wrapper(markets, watch):
    feeds = watch(AS_CALL, markets.place("Parrot"))
    assert await feeds.step() == []
    assert feeds.reading("X").notice is None


async def test_aaves_source_is_followed_without_being_named(markets, watch):
    aave = Aave(markets, ("WETH", markets.feed("ETH / USD")))
    feeds = watch(AS_CALL, aave.oracle, function="getAssetPrice(address)", args=aave.tokens)
    assert await feeds.step() == []
    aave.set_source(0, markets.feed("frozen"))
    assert "RECONFIGURED warning" in await feeds.step()


@pytest.mark.parametrize(
    ("link", "reason"),
    [
        ({"function": "f()"}, "needs either `expect` or `members`"),
        ({"function": "f()", "expect": "vitalik.eth"}, "is not an address, a 32-byte id"),
        ({"function": "f(address)", "expect": 1}, "takes 1 argument"),
    ],
)
def test_a_bad_link_is_refused(link, reason):
    feeds = {"X": {"address": ADDRESS, "links": {"source": link}}}
    with pytest.raises(InputError, match=reason):
        rulebook(rules_for(NOWHERE, AS_CALL | {"feeds": feeds}))
