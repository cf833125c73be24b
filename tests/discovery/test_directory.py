import json
from decimal import Decimal

import pytest

STANDARD, SECONDARY, OTHER, ANOTHER = ("0x" + digits * 20 for digits in ("0a", "0b", "0c", "0d"))
FEED = {"name": "ETH / USD", "path": "eth-usd", "proxyAddress": STANDARD, "heartbeat": 1200}
SVR = FEED | {"path": "eth-usd-svr", "proxyAddress": OTHER, "secondaryProxyAddress": ANOTHER}


@pytest.fixture
def listing(init, tmp_path):
    def run(*entries, match=()):
        (tmp_path / "feeds.json").write_text(json.dumps(entries))
        found = init("--directory", "feeds.json", *(f"--match={name}" for name in match))
        (oracle,) = found.rules["oracles"].values()
        found.addresses = {name: feed["address"] for name, feed in oracle["feeds"].items()}
        return found

    return run


def named(name, **more):
    return FEED | {"name": name, "path": name.lower()} | more


def test_the_plain_feed_is_written_and_its_svr_variants_are_named(listing):
    found = listing(SVR, FEED)
    assert found.addresses == {"ETH/USD": STANDARD}
    assert "left out ETH/USD (eth-usd-svr)" in found.notices and STANDARD in found.notices


def test_a_variant_is_written_when_its_path_is_asked_for(listing):
    found = listing(SVR, FEED, match=["ETH/USD", "eth-usd-svr"])
    assert list(found.addresses.values()) == [STANDARD, OTHER]


def test_a_feed_with_two_proxies_gets_the_standard_one_and_says_so(listing):
    found = listing(SVR)
    assert found.addresses == {"ETH/USD": OTHER}
    assert all("standard proxy" in text and ANOTHER in text for text in (found.text, found.notices))


def test_where_svr_became_the_default_the_long_standing_proxy_is_kept(listing):
    found = listing(
        SVR, FEED | {"path": "eth-usd-shared-svr-2", "secondaryProxyAddress": SECONDARY}
    )
    assert found.addresses == {"ETH/USD": SECONDARY}
    assert STANDARD in found.text


def test_feeds_that_read_zero_when_healthy_are_left_out(listing):
    found = listing(
        FEED,
        named("Base Healthcheck"),
        named("Monitor", docs={"productTypeCode": "Health"}),
        named("AAVE Network Emergency Count"),
        named("Real GDP Percent Change", docs={"productTypeCode": "RefMacro"}),
    )
    assert list(found.addresses) == ["ETH/USD"]
    assert found.notices.count("left out") == 4


def test_a_short_heartbeat_gets_a_minute_of_slack(listing):
    short, long = listing(named("BNB", heartbeat=27), named("USDT")).feeds.values()
    assert short.heartbeat == 27 and 87 <= short.stale_after < 88
    assert long.stale_after == 1440


@pytest.mark.parametrize(
    ("heartbeat", "threshold"), [("3600", "0.5"), (3600.0, 0.5), ("3.6e3", ".5")]
)
def test_numbers_may_be_text_or_floats(listing, heartbeat, threshold):
    (feed,) = listing(FEED | {"heartbeat": heartbeat, "threshold": threshold}).feeds.values()
    assert (feed.heartbeat, feed.deviation) == (3600, Decimal("0.005"))


def test_metals_and_etfs_have_their_hours(listing):
    hours = [
        "Precious_Metals",
        "UK_ETF",
        "MI_ETF",
        "US_Equities",
        "us_equities_24/5",
        "Crypto",
        "Mars",
    ]
    found = listing(*(named(name, docs={"marketHours": name}) for name in hours))
    # A Wednesday at 10:00 and 22:30 UTC, and a Saturday.
    times = 1797415200, 1797460200, 1797681600
    assert {
        feed.place.feed: feed.market and [feed.market.session(time).open for time in times]
        for feed in found.feeds.values()
    } == {
        "Precious_Metals": [True, False, False],
        "UK_ETF": [True, False, False],
        "MI_ETF": [True, False, False],
        "US_Equities": [False, False, False],
        "us_equities_24/5": [True, True, False],
        "Crypto": None,
        "Mars": None,
    }
    assert "Mars, are not known" in found.notices


def test_the_sequencer_is_set_even_where_it_is_not_matched(listing):
    uptime = {"name": "L2 Sequencer Uptime Status Feed", "proxyAddress": OTHER}
    assert listing(FEED, uptime, match=["eth"]).book.chains[0].settings.sequencer == OTHER


def test_a_known_chain_gets_its_sequencer_from_a_directory_that_lacks_it(listing):
    found = listing(FEED | {"docs": {"blockchainName": "Base"}})
    assert found.book.chains[0].settings.sequencer == "0xbcf85224fc0756b9fa45aa7892530b47e10b6433"


def test_a_metal_whose_hours_are_not_listed_is_named_but_its_reserves_are_not(listing):
    metal = {"feedType": "Commodities"}
    found = listing(named("XAG / USD", **metal), named("Gold PoR", proxyAddress=OTHER, **metal))
    assert "XAG/USD: its hours are not listed" in found.notices
    assert "Gold" not in found.notices
