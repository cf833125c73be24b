"""`init --from`, and what `check` makes of the rules that it writes."""

import json
import time
from decimal import Decimal

import pytest

from oracle_watchdog.config.chain import MULTICALL3
from oracle_watchdog.discovery.walk import MAX_DEPTH
from tests.support.markets import Aave
from tests.support.process import cli
from tests.support.rules import ADDRESS, NOWHERE
from tests.support.vendors import NOBODY, ChainlinkAggregator, ChainlinkProxy

MONTH = 30 * 86400


@pytest.fixture
def discover(init, markets):
    return lambda target, *more: init("--from", target, "--rpc", markets.anvil.url, *more)


@pytest.fixture
def check(tmp_path):
    def run(expected=0):
        result = cli("check", "rules.yaml", "--json", cwd=tmp_path)
        assert result.returncode == expected, result.stdout + result.stderr
        return {feed["subject"]: feed for feed in json.loads(result.stdout)["feeds"]}

    return run


def prices(feeds):
    return {subject: Decimal(str(feed["price"])) for subject, feed in feeds.items()}


def test_an_aave_pool_gives_its_own_prices_and_every_leg(markets, discover, check):
    ether = ChainlinkProxy(markets, ChainlinkAggregator(markets, 2000)).address
    dollar = markets.feed("USDC / USD")
    capped = markets.place(
        getPriceCap=104 * 10**6, ASSET_TO_USD_AGGREGATOR=dollar, latestAnswer=10**8, isCapped=0
    )
    aave = Aave(markets, ("WETH", ether), ("wstETH", markets.rate_cap(ether)), ("USDC", capped))
    found = discover(aave.pool)
    assert prices(check()) == {
        "aave:WETH/USD": 2000,
        "aave:wstETH/USD": 2200,
        "aave:USDC/USD": 1,
        "aave-chainlink:TEST/USD": 2000,
        "aave-chainlink:USDC/USD": 1,
        "aave-rates:wstETH rate": Decimal("1.1"),
    }
    assert f"an Aave stablecoin cap\n      ASSET_TO_USD_AGGREGATOR: {dollar}" in found.tree
    assert "Could not see" not in found.notices


def test_a_month_old_leg_is_stale_under_a_wrapper_that_looks_fresh(markets, discover, check):
    old, fresh = markets.feed("WBTC / BTC", age=MONTH), markets.feed("BTC / USD")
    both = markets.wrapper(priceFeedA=old, priceFeedB=fresh)
    discover(markets.compound(markets.wrapper(constantPrice=10**8), WBTC=both))
    assert {subject: feed["status"] for subject, feed in check(2).items()} == {
        "compound:USDC": "ok",
        "compound:WBTC": "ok",
        "compound-chainlink:WBTC/BTC": "critical",
        "compound-chainlink:BTC/USD": "ok",
    }


@pytest.mark.parametrize("entry", ["market", "vault", "second version", "wrapped vault"])
def test_morpho_is_found_from_a_market_or_any_vault(markets, discover, check, entry):
    usdc, dai = markets.token("USDC", 6), markets.token("DAI")
    shares = markets.vault("sDAI", dai, 115 * 10**16)
    legs = {"BASE_FEED_1": markets.feed("DAI / USD"), "BASE_FEED_2": 0, "BASE_VAULT": shares}
    oracle = markets.place(SCALE_FACTOR=1, price=115 * 10**22, **legs)
    ids = [markets.morpho_market(usdc, shares, oracle), markets.morpho_market(usdc, NOBODY, NOBODY)]
    vault = markets.listing(markets.place(), "withdrawQueueLength()", "withdrawQueue(uint256)", ids)
    direct = markets.listing(markets.place(), "marketIdsLength()", "marketIds(uint256)", ids)
    adapter = direct if entry == "second version" else markets.place(morphoVaultV1=vault)
    second = markets.listing(markets.place(), "adaptersLength()", "adapters(uint256)", [adapter])
    discover({"market": ids[0], "vault": vault}.get(entry, second))
    assert prices(check()) == {
        "morpho:sDAI/USDC": Decimal("1.15"),
        "morpho-chainlink:DAI/USD": 1,
        "morpho-rates:sDAI rate": Decimal("1.15"),
    }


def test_an_unknown_oracle_is_named_and_its_price_is_still_watched(markets, discover, check):
    oracle = markets.place(price=2 * 10**36)
    market = markets.morpho_market(markets.token("A"), markets.token("B"), oracle, morpho=ADDRESS)
    found = discover(market, "--morpho", ADDRESS)
    assert all(f"Could not see into {oracle}" in text for text in (found.notices, found.text))
    assert prices(check()) == {"morpho:B/A": 2}


def test_a_single_wrapper_comes_with_its_legs(markets, discover, check):
    discover(markets.rate_cap(markets.feed("ETH / USD", 2000)))
    assert sorted(prices(check()).values()) == [Decimal("1.1"), 2000, 2200]


def test_a_leg_with_the_blocks_time_is_given_no_heartbeat(markets, discover, check):
    found = discover(markets.compound(markets.place("AlwaysFresh")))
    assert "always the block's" in found.notices and "heartbeat" not in found.text
    assert all("STALE" in feed["checks_off"] for feed in check().values())


def test_each_vendors_feed_gets_its_own_type(markets, discover, check):
    now, name = int(time.time()), b"ETH/USD".ljust(32, b"\0")
    server = "0x709944a48caf83535e43471680fda4905fb3920a"
    registry = markets.place(at="0x7b42df2563e128ae3f68e2cfb1904808f61c8f12")
    promises = (32, 96, 500_000, 0, 86400)
    markets.tell(registry, {("dapiNameToUpdateParameters(bytes32)", name): promises})
    api3 = markets.place(dapiName=name, api3ServerV1=server, read=(10**18, now))
    redstone = markets.wrapper(getDataFeedId=name, getPriceFeedAdapter=markets.place())
    chronicle = markets.place(wat=name, tryReadWithAge=(1, 10**18, now))
    found = discover(markets.compound(api3, A=redstone, B=chronicle))
    types = [oracle["type"] for oracle in found.rules["oracles"].values()]
    assert types == ["call", "api3", "redstone", "chronicle"]
    assert set(prices(check()).values()) == {1}
    rule = found.feeds["compound-api3:ETH/USD"]
    assert rule.heartbeat == 86400 and "deviation: 0.5%" in found.text


def test_an_aggregator_that_refuses_multicall_is_still_a_feed(markets, discover, check):
    discover(ChainlinkAggregator(markets, 2000).address)
    assert prices(check()) == {"chainlink:TEST/USD": 2000}


@pytest.mark.parametrize("multicall", [True, False])
def test_a_leg_that_burns_all_gas_hides_no_other(markets, discover, check, multicall):
    markets.anvil.rpc("anvil_setCode", ADDRESS, "0xfe")
    comet = markets.compound(markets.wrapper(priceFeedA=ADDRESS, priceFeedB=markets.feed("B")))
    if not multicall:
        markets.anvil.rpc("anvil_setCode", MULTICALL3, "0x")
    assert f"Could not see into {ADDRESS}" in discover(comet).notices
    assert list(check()) == ["compound:USDC", "compound-chainlink:B"]


def test_a_heartbeat_is_the_directorys_or_is_marked_as_not_known(markets, discover, tmp_path):
    feed = markets.feed("ETH / USD")
    found = discover(feed)
    assert "heartbeat: 24h  # NOT KNOWN" in found.text
    assert "heartbeat is not known for ETH/USD" in found.notices
    entry = {"name": "ETH / USD", "secondaryProxyAddress": feed, "heartbeat": 1200, "threshold": 1}
    (tmp_path / "feeds.json").write_text(json.dumps([entry]))
    found = discover(feed, "--directory", "feeds.json")
    (rule,) = found.feeds.values()
    assert (rule.heartbeat, rule.deviation) == (1200, Decimal("0.01"))
    assert "not known" not in (found.text + found.notices).lower()


def test_cycles_depth_and_contracts_that_answer_anything_end_the_walk(markets, discover):
    loop, parrot = markets.wrapper(), markets.place("Parrot")
    markets.tell(loop, {"priceFeedA()": loop, "priceFeedB()": loop})
    deep = markets.feed("DEEP")
    for _ in range(MAX_DEPTH):
        deep = markets.wrapper(priceFeedA=deep, priceFeedB=deep)
    found = discover(markets.compound(loop, DEEP=deep, PARROT=parrot))
    assert list(found.feeds) == ["compound:USDC", "compound:DEEP", "compound:PARROT"]
    for reason in ("a leg of itself", "past the limit", f"{parrot}: it is of no known kind"):
        assert reason in found.notices


def test_a_vault_that_claims_endless_markets_is_cut_short(markets, discover):
    market = markets.morpho_market(markets.token("A"), markets.token("B"), markets.place(price=1))
    vault = markets.place(withdrawQueueLength=2**200)
    markets.tell(vault, {("withdrawQueue(uint256)", 0): market})
    assert "only the first 256 were read" in discover(vault).notices


def test_names_from_the_chain_cannot_write_rules_or_move_the_cursor(markets, discover, check):
    names = ['x"}\nreceivers: {a: b} #', "${HOME}", "\x1b[2J\u202e\ufffe", "<<", "NO", "A" * 500]
    names += ["USD₮0", "USD₮0", b"MKR".ljust(32, b"\0"), b"\xff" * 96]
    found = discover(Aave(markets, *((name, markets.feed(name)) for name in names)).pool)
    assert len(check()) == len(found.feeds) == 2 * len(names)
    assert list(found.rules) == ["version", "chains", "oracles"]
    assert "aave:MKR/USD" in found.feeds and "aave:USD₮0/USD" not in found.feeds
    assert found.text.count("$") == 2 and (found.text + found.tree).replace("\n", "").isprintable()


def test_a_key_in_the_url_is_not_written(markets, proxy, init):
    url = f"{proxy.url}/v2/Abcdef0123456789Key"
    found = init("--from", markets.feed("X"), "--rpc", url, variables={"CHAIN_31337_RPC_URL": url})
    assert "Abcdef" not in found.text + found.notices + found.tree
    assert "Set CHAIN_31337_RPC_URL" in found.notices


def test_what_cannot_be_surveyed_is_refused_and_nothing_is_written(markets, tmp_path):
    url = markets.anvil.url
    for arguments, reason in [
        ([ADDRESS], "--from ADDRESS and --rpc URL go together"),
        (["0x12", "--rpc", url], "--from: '0x12' is not an address"),
        ([ADDRESS, "--rpc", "node"], "--rpc: is not a URL"),
        ([ADDRESS, "--rpc", NOWHERE], "127.0.0.1:1: "),
        ([ADDRESS, "--rpc", url], "has no code on chain 31337"),
        ([markets.token("DAI"), "--rpc", url], "is not a price feed"),
        ([markets.place("Parrot"), "--rpc", url], "is not a price feed"),
        (["0x" + "12" * 32, "--rpc", url], "has no market"),
    ]:
        result = cli("init", "--from", *arguments, cwd=tmp_path)
        assert result.returncode == 3 and reason in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_euler_vault_is_not_passed_off_as_a_mere_exchange_rate(markets, discover):
    vault = markets.vault("eUSDC", markets.token("USDC", 6), 1_050_000)
    markets.tell(vault, {"LTVList()": [ADDRESS]})
    assert "a Euler vault, and the prices it uses are not watched" in discover(vault).notices


def test_an_unknown_contract_with_a_price_is_watched_and_named_as_opaque(markets, discover):
    found = discover(markets.place(price=10**36))
    assert list(found.feeds) == ["wrapper:price"]
    assert "opaque" in found.tree and "its scale depends on" in found.notices
