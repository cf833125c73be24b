"""An agent runs on the rules that `init --from` wrote, and the market changes."""

import pytest

from tests.support.markets import Aave
from tests.support.rules import ADDRESS

CHANGED = ["RECONFIGURED warning"]


@pytest.fixture
def follow(init, markets, watching):
    def start(target):
        rules = init("--from", target, "--rpc", markets.anvil.url).rules
        return watching(rules | {"defaults": {"clear_after": 0}})

    return start


def subject(agent):
    return agent.history[-1].alert.subject


async def test_each_edge_of_an_aave_pool_raises_reconfigured(markets, follow):
    cap = markets.rate_cap(markets.feed("ETH / USD"))
    aave = Aave(markets, ("USDC", markets.feed("USDC / USD")), ("wstETH", cap))
    agent = follow(aave.pool)
    assert await agent.step() == []
    aave.set_source(0, frozen := markets.feed("frozen"))
    assert (await agent.step(), subject(agent)) == (CHANGED, "aave:USDC/USD")
    assert frozen in agent.summary("RECONFIGURED")
    markets.tell(cap, {"BASE_TO_USD_AGGREGATOR()": frozen})
    assert (await agent.step(), subject(agent)) == (CHANGED, "aave:wstETH/USD")
    markets.tell(aave.pool, {"getReservesList()": [*aave.tokens, ADDRESS]})
    assert (await agent.step(), subject(agent)) == (CHANGED, "aave")
    assert f"gained {ADDRESS}" in agent.summary("RECONFIGURED")
    aave.replace_oracle()
    assert await agent.step() == ["RECONFIGURED resolved", *CHANGED]
    assert aave.oracle in agent.summary("RECONFIGURED")


async def test_a_change_from_before_the_start_stays_open_until_it_is_undone(markets, follow):
    feed = markets.feed("USDC / USD")
    comet = markets.compound(feed)
    agent = follow(comet)
    markets.tell(comet, {"baseTokenPriceFeed()": ADDRESS})
    assert await agent.step() == CHANGED
    markets.anvil.rpc("evm_mine")
    assert await agent.step() == [] and agent.engine.open_alerts()
    markets.tell(comet, {"baseTokenPriceFeed()": feed})
    await agent.step()
    markets.anvil.rpc("evm_mine")
    await agent.step()
    assert not agent.engine.open_alerts()


async def test_a_vault_may_reorder_its_markets_but_not_gain_one(markets, follow):
    loan, getters = markets.token("A"), ("withdrawQueueLength()", "withdrawQueue(uint256)")
    first, second, third = (
        markets.morpho_market(loan, markets.token(name), markets.place(price=1)) for name in "BCD"
    )
    vault = markets.listing(markets.place(), *getters, [first, second])
    agent = follow(vault)
    assert await agent.step() == []
    markets.listing(vault, *getters, [second, first])
    assert await agent.step() == []
    markets.listing(vault, *getters, [second, first, third])
    assert await agent.step() == CHANGED


async def test_a_cap_deep_under_a_market_is_watched(markets, follow):
    cap = markets.rate_cap(markets.feed("ETH / USD"))
    agent = follow(markets.compound(markets.wrapper(underlyingPriceFeed=cap)))
    assert await agent.step() == []
    markets.send(cap, "setCap(uint256,uint256,uint256)", 10**18, 0, 0)
    assert (await agent.step(), subject(agent)) == (["SAFEGUARD critical"], "compound:USDC")


async def test_a_vault_under_a_price_may_not_lose_value_unnoticed(markets, follow):
    vault = markets.vault("sUSD", markets.token("USD"), 10**18)
    agent = follow(markets.wrapper(underlyingPriceFeed=markets.feed("USD"), rateProvider=vault))
    assert await agent.step() == []
    markets.tell(vault, {("convertToAssets(uint256)", 10**18): 92 * 10**16})
    assert "JUMP critical" in await agent.step()
    assert subject(agent) == "wrapper-rates:sUSD rate"
