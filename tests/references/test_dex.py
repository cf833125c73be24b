import time
from decimal import Decimal

import pytest
from eth_abi.abi import encode

from oracle_watchdog.config.chain import MULTICALL3
from oracle_watchdog.demo.contracts import units
from tests.support.dex import DEEP, Uniswap, coins, pool_source, rules_with

HOUR = 3600


def near(price):
    return pytest.approx(Decimal(price), rel=Decimal("0.0002"))


@pytest.fixture
def quoted(markets, watching):
    """Polls once, and gives the reference, or else why its source was dropped."""
    feed = markets.feed("ETH / USD", 2000)

    async def poll(source):
        feeds = watching(rules_with(markets, feed, source))
        await feeds.step()
        assert feeds.reading("X").price == 2000
        dropped = feeds.engine.references["X"].sources[0].dropped
        return dropped.detail if dropped else feeds.engine.prices["X"]

    return poll


@pytest.mark.parametrize("eth_first", [True, False])
async def test_uniswap_prices_either_token_in_either_order(markets, quoted, eth_first):
    pool = Uniswap(markets, eth_first=eth_first)
    markets.wait(700)
    assert (await quoted(pool.source())).price == near(2000)
    assert (await quoted(pool.source(token=pool.usd))).price == near("0.0005")
    assert (await quoted(pool.source(token=pool.usd, invert=True))).spot == near(2000)


async def test_uniswap_weights_prices_by_time(markets, quoted):
    pool = Uniswap(markets)
    markets.wait(10 * HOUR)
    pool.trade_to(8000)
    assert (await quoted(pool.source(window="10h"))).price == pytest.approx(2000, abs=5)
    markets.wait(5 * HOUR)
    found = await quoted(pool.source(window="10h"))
    assert (found.price, found.spot) == (pytest.approx(4000, abs=10), near(8000))


async def test_a_dead_uniswap_pool_says_why(markets, quoted):
    pool = Uniswap(markets)
    assert "does not remember 10m back" in await quoted(pool.source())
    markets.wait(700)
    assert "too little depth: 10100 of" in await quoted(pool.source(min_depth=20000))
    markets.wait(24 * HOUR)
    assert await quoted(pool.source()) == "no trade for 1d, limit 2h"
    assert (await quoted(pool.source(max_age="2d"))).price == near(2000)
    pool.provide(-DEEP)
    assert await quoted(pool.source()) == "the pool has no liquidity"


async def test_dust_is_refused_until_real_liquidity_has_stood_for_the_window(markets, quoted):
    pool = Uniswap(markets, liquidity=10**11)
    markets.wait(700)
    assert "too little depth" in await quoted(pool.source())
    pool.provide(DEEP)
    assert "too little depth" in await quoted(pool.source())
    markets.wait(700)
    assert (await quoted(pool.source())).price == near(2000)


async def test_a_trade_within_one_tick_keeps_a_pool_alive(markets, watching):
    pool = Uniswap(markets, price="2000.01")
    markets.wait(3 * HOUR)
    feeds = watching(rules_with(markets, markets.feed("", 2000), pool.source()))
    await feeds.step()
    assert feeds.engine.prices["X"].price is None
    pool.trade_to("2000.011")
    await feeds.step()
    assert feeds.engine.prices["X"].price == near(2000)


async def test_a_mistaken_address_is_named(markets, quoted):
    pool, nobody = Uniswap(markets), "0x" + "22" * 20
    assert await quoted(pool.source(pool=nobody)) == f"{nobody} has no code on this chain"
    assert f"holds {pool.eth} and {pool.usd}, not" in await quoted(pool.source(token=nobody))
    for kind in ("curve", "aerodrome"):
        assert f"not answer as a pool of type {kind}" in await quoted(pool.source(type=kind))
    parrot = pool.source(pool=markets.place("Parrot"), token="0x" + "00" * 19 + "01")
    assert "decimals() cannot be read" in await quoted(parrot)


async def test_a_pool_that_burns_all_gas_spoils_no_other_read(markets, watching):
    pool = Uniswap(markets)
    markets.wait(700)
    sources = pool.source(pool=markets.place("GasBurner")), pool.source()
    feeds = watching(rules_with(markets, markets.feed("", 2000), *sources))
    assert await feeds.step() + await feeds.step() == []
    assert feeds.reading("X").price == 2000
    assert [source.price for source in feeds.engine.references["X"].sources] == [None, near(2000)]


async def test_pools_ride_in_the_polls_one_request_and_cause_no_log_queries(
    markets, proxy, watching
):
    pool = Uniswap(markets)
    markets.wait(700)
    rules = rules_with(markets, markets.feed("", 2000), pool.source(), pool.source(window="5m"))
    rules["chains"]["local"]["rpc"] = proxy.url
    feeds = watching(rules)
    for _ in range(3):
        await feeds.step()
    markets.wait(5)
    proxy.requests.clear()
    await feeds.watcher.poll()
    assert [r.body["params"][0]["to"].lower() for r in proxy.requests] == [MULTICALL3]
    assert not feeds.watcher.reader.wants_scan


@pytest.mark.parametrize(("tick", "price"), [(-200312, "1999.84"), (2**40, None)])
async def test_slipstream_with_its_shorter_slot0(markets, quoted, tick, price):
    eth, usd = coins(markets)
    slot0 = (int(Decimal("2e-9").sqrt() * 2**96), tick, 3, 9, 9, 1)
    pool = markets.place(token0=eth, token1=usd, slot0=slot0, liquidity=DEEP)
    sums = encode(["int256[]", "uint160[]"], [[5, 5 + 600 * tick], [0, (600 << 128) // DEEP]])
    observe = ("observe(uint32[])", 32, 2, 600, 0)
    markets.tell(pool, {observe: sums, ("observations(uint256)", 3): int(time.time())})
    found = await quoted(pool_source("slipstream", pool, eth))
    assert round(found.price, 2) == Decimal(price) if price else "out of range" in found


async def test_an_aerodrome_pools_life(markets, quoted):
    (eth, usd), pool = coins(markets), markets.place("ClassicPool")
    markets.send(pool, "hold(address,address)", eth, usd)
    source = pool_source("aerodrome", pool, eth)

    def trade_to(price):
        markets.send(pool, "trade(uint256,uint256)", units(100, 18), units(100 * price, 6))

    assert await quoted(source) == "the pool has no liquidity"
    trade_to(2000)
    assert "not yet closed 1 half-hour" in await quoted(source)
    for price in (2100, 3000):
        markets.wait(1900)
        trade_to(price)
    found = await quoted(source)
    assert (found.price, found.spot) == (near(2100), 3000)
    assert (await quoted(source | {"window": "1h"})).price == near(2050)
    assert (await quoted(source | {"token": usd})).price == near(1 / Decimal(2100))
    markets.wait(24 * HOUR)
    assert "no trade for 1d" in await quoted(source)


async def test_a_stable_aerodrome_pool_is_not_priced_by_the_ratio_of_its_reserves(markets, quoted):
    eth, usd = coins(markets)
    metadata = (10**18, 10**6, units(600_000, 18), units(400_000, 6), 1, eth, usd)
    pool = markets.place(metadata=metadata, lastObservation=(int(time.time()), 0, 0))
    markets.tell(pool, {("quote(address,uint256,uint256)", eth, 10**19, 1): 9_841_270})
    found = await quoted(pool_source("aerodrome", pool, eth))
    assert (found.price, found.spot) == (near("0.984127"), near("0.984127"))


def curve(markets, tokens, answers, **getters):
    pool = markets.place(**getters)
    for index, (token, balance) in enumerate(tokens.items()):
        answers |= {("coins(uint256)", index): token, ("balances(uint256)", index): balance}
    markets.tell(pool, answers)
    return pool


async def test_stableswap_includes_a_yield_bearing_coins_rate(markets, quoted):
    (share, usd), now = coins(markets), int(time.time())
    rates = encode(["uint256[]"], [[10**30, units("1.2", 18)]])
    prices = {("price_oracle(uint256)", 0): units("0.99", 18), ("last_price(uint256)", 0): 10**18}
    held = {usd: units(10**6, 6), share: units(10**6, 18)}
    pool = curve(markets, held, prices, stored_rates=rates, ma_last_time=(now << 128) + now)
    found = await quoted(pool_source("curve", pool, share))
    assert (found.price, found.spot) == (Decimal("1.188"), Decimal("1.2"))
    assert (await quoted(pool_source("curve", pool, usd))).price == near(1 / Decimal("1.188"))
    markets.tell(pool, {"ma_last_time()": (now << 128) + now - 24 * HOUR})
    assert "no trade for 1d" in await quoted(pool_source("curve", pool, share))


async def test_a_curve_pool_without_balances_has_its_depth_from_a_large_sale(markets, quoted):
    eth, usd = coins(markets)
    pool = markets.place(price_oracle=units(2000, 18), ma_last_time=int(time.time()))
    markets.tell(pool, {("coins(uint256)", 0): usd, ("coins(uint256)", 1): eth})
    source = pool_source("curve", pool, eth)
    assert await quoted(source) == f"the depth of {pool} cannot be read"
    sale = ("get_dy(int128,int128,uint256)", 1, 0, units(10**6, 18))
    markets.tell(pool, {sale: units(10**5, 6)})
    assert (await quoted(source)).price == 2000
    markets.tell(pool, {sale: units(5, 6)})
    assert "too little depth" in await quoted(source)


async def test_curves_crypto_pools_of_two_coins_and_of_three(markets, quoted):
    (eth, usd), now, price = coins(markets), int(time.time()), units(2000, 18)
    held = {usd: units(10**6, 6), eth: units(500, 18)}
    two = curve(markets, held, {}, price_oracle=price, last_prices=price, last_timestamp=now)
    held = {usd: units(10**6, 6), markets.token("BTC", 8): 10**9, eth: units(500, 18)}
    three = curve(markets, held, {("price_oracle(uint256)", 1): price}, last_prices_timestamp=now)
    for pool in (two, three):
        assert (await quoted(pool_source("curve", pool, eth))).price == 2000
    markets.tell(two, {("balances(uint256)", 0): 0})
    assert await quoted(pool_source("curve", two, eth)) == "the pool has no liquidity"
    old = curve(markets, held, {})
    assert "keeps no dated average" in await quoted(pool_source("curve", old, eth))
