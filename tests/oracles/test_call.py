import re
import time
from decimal import Decimal

import eth_abi
import pytest
import yaml
from eth_hash.auto import keccak

from oracle_watchdog.chains.abi import Log, topic
from oracle_watchdog.demo.contracts import write
from oracle_watchdog.oracles.signatures import canonical, encode_arguments
from tests.support.markets import Aave
from tests.support.programs import ROOT
from tests.support.rules import ADDRESS, NOWHERE, rulebook, rules_for

OTHER = "0x" + "22" * 20
GETTER = {"function": "getAssetPrice(address)", "args": ADDRESS, "decimals": 8, "clear_after": 0}


@pytest.fixture
def lender(chain):
    contract = chain.place("Lender")

    def set_price(price, at=0, asset=ADDRESS):
        arguments = asset, round(price * 10**8), int(at)
        chain.send(write(contract, "setPrice(address,uint256,uint256)", *arguments))

    def rules(references=None, **feeds):
        oracle = {"type": "call", "address": contract, "feeds": feeds}
        return rules_for(chain.anvil.url, oracle, references=references)

    def set_status(status, asset=ADDRESS):
        chain.send(write(contract, "setStatus(address,uint8)", asset, status))

    return set_price, set_status, rules


@pytest.mark.parametrize(("served", "true"), [(1.12, 2200), (1.1932, 1.2282)])
async def test_a_wrong_adapter_is_critical_on_the_first_read(lender, watching, served, true):
    set_price, _, rules = lender
    set_price(served)
    set_price(true, asset=OTHER)
    references = {"X": {"sources": [{"type": "feed", "feed": "o:RAW"}]}}
    feeds = watching(
        rules(references, X=GETTER | {"divergence": "0.5%"}, RAW=GETTER | {"args": OTHER})
    )
    assert await feeds.step() == ["DIVERGED critical"]


@pytest.mark.parametrize(
    "timed",
    [
        {"function": "read(address)", "timestamp": 0, "price": 1},
        {"timestamp_function": "lastUpdated(address)"},
    ],
)
async def test_a_timestamp_makes_it_stale(lender, watching, timed):
    set_price, _, rules = lender
    set_price(2000, 1000 * (time.time() - 5000))
    feeds = watching(rules(X=GETTER | timed | {"heartbeat": "1h", "timestamp_unit": "ms"}))
    assert await feeds.step() == ["STALE critical"]
    assert feeds.reading("X").price == 2000


@pytest.mark.parametrize(
    "signal",
    [
        {"status_function": "status()", "fallback_status": [1, 2]},
        {
            "fallback_event": "PrimaryRejected(address)",
            "recovery_event": "PrimaryRestored(address)",
        },
    ],
)
async def test_serving_from_a_fallback_until_the_primary_is_back(lender, watching, signal):
    set_price, set_status, rules = lender
    set_price(2000)
    feeds = watching(rules(X=GETTER | signal))
    assert await feeds.step() == []
    set_status(2)
    assert await feeds.step() == ["CACHE_FALLBACK warning"]
    set_price(2001)
    assert await feeds.step() == []
    set_status(0)
    assert await feeds.step() == ["CACHE_FALLBACK resolved"]


async def test_an_event_about_another_asset_is_not_ours(lender, watching):
    set_price, set_status, rules = lender
    set_price(2000)
    feeds = watching(rules(X=GETTER | {"fallback_event": "PrimaryRejected(address indexed asset)"}))
    await feeds.step()
    set_status(2, asset=OTHER)
    assert await feeds.step() == []


@pytest.mark.parametrize(
    ("indexed", "data"),
    [
        ([keccak(b"BTC/USD")], b""),
        ([], eth_abi.encode(["string"], ["BTC/USD"])),
        ([bytes(32)], eth_abi.encode(["uint256", "string"], [32, "BTC/USD"])),
    ],
)
def test_an_event_names_a_feed_whose_argument_is_a_string(indexed, data):
    feed = {"function": "getValue(string)", "decimals": 8, "fallback_event": "Rejected(string)"}
    feeds = {key: feed | {"args": key} for key in ("BTC/USD", "BTC/USDT", "ETH/USD")}
    book = rulebook(rules_for(NOWHERE, {"type": "call", "address": ADDRESS, "feeds": feeds}))
    log = Log(ADDRESS, (topic("Rejected(string)"), *indexed), data, 1, 0, "0x1", 0)
    assert [subject for subject, _ in book.chains[0].oracles[0].events(log)] == ["o:BTC/USD"]


async def test_a_revert_and_a_missing_output_are_invalid(lender, watching):
    feeds = watching(lender[2](X=GETTER | {"function": "nope(address)"}, Y=GETTER | {"price": 3}))
    assert await feeds.step() == ["INVALID critical"] * 2


def test_signatures_may_be_copied_from_solidity():
    copied = "function price(address asset, uint[] calldata ids) external view returns (uint256);"
    assert canonical(copied) == "price(address,uint256[])"


def test_arguments_of_every_shape():
    types = ["int8", "bool", "bytes32", "string", "(uint256,address)[]"]
    encoded = encode_arguments(
        f"f({','.join(types)})", ["-5", "true", "ETH", "x", [["0x10", ADDRESS]]]
    )
    assert encoded == eth_abi.encode(types, [-5, True, b"ETH", "x", [(16, ADDRESS)]])


async def test_a_fallback_that_began_in_a_long_downtime_is_found(chain, lender, watching):
    set_price, set_status, rules = lender
    set_price(2000)
    events = {
        "fallback_event": "PrimaryRejected(address)",
        "recovery_event": "PrimaryRestored(address)",
    }
    feeds = watching(rules(X=GETTER | events))
    await feeds.step()
    set_status(2)
    chain.anvil.rpc("anvil_mine", 200, 30)
    assert await feeds.step() == ["CACHE_FALLBACK warning"]


@pytest.mark.parametrize(
    ("text", "number"), [("1e18", 10**18), ("1.5E6", 1_500_000), ("1_000", 1000)]
)
def test_a_whole_number_may_have_an_exponent(text, number):
    assert encode_arguments("f(uint256)", [text]) == number.to_bytes(32)


@pytest.mark.parametrize("text", ["1.5", "1.25e1", "1e-2", "1e99", "1e999999999"])
def test_a_fraction_or_an_overflow_is_refused(text):
    with pytest.raises(ValueError, match="not of type uint256"):
        encode_arguments("f(uint256)", [text])


@pytest.mark.parametrize(("unit", "a_second"), [("us", 10**6), ("ns", 10**9)])
async def test_finer_units_of_time(markets, watching, unit, a_second):
    at = int(time.time()) - 5000
    feed = {"address": markets.place(read=(7, at * a_second)), "function": "read()", "decimals": 0}
    feed |= {"timestamp": 1, "timestamp_unit": unit, "heartbeat": "1h"}
    feeds = watching(rules_for(markets.anvil.url, {"type": "call", "feeds": {"X": feed}}))
    assert await feeds.step() == ["STALE critical"]
    assert feeds.reading("X").updated_at == at


def example(name, markets):
    """The manual's rules for a vendor, and a stand-in at their address."""
    text = (ROOT / "docs/oracles.md").read_text()
    block = re.search(r"(?s)```yaml\n(oracles:\n  dia:.*?)```", text)[1]
    oracle = yaml.load(block, yaml.BaseLoader)["oracles"][name] | {"chain": "local"}
    return rules_for(markets.anvil.url, oracle), markets.place(at=oracle["address"])


async def test_the_manuals_dia_example(markets, watching):
    rules, dia = example("dia", markets)
    feeds, question = watching(rules), ("getValue(string)", "BTC/USD")
    markets.tell(dia, {question: (65_000 * 10**8, int(time.time()) - 60)})
    assert await feeds.step() == []
    assert feeds.reading("BTC/USD").price == 65_000
    # What DIA gives for a key that it does not have.
    markets.tell(dia, {question: (0, 0)})
    assert await feeds.step() == ["INVALID critical"]


async def test_the_manuals_mento_example(markets, watching):
    rules, mento = example("mento", markets)
    feeds, reported = watching(rules), ("medianTimestamp(address)", OTHER)
    markets.tell(mento, {("medianRate(address)", OTHER): (6 * 10**23, 10**24)})
    markets.tell(mento, {reported: int(time.time()) - 60})
    assert await feeds.step() == []
    assert feeds.reading("CELO/USD").price == Decimal("0.6")
    markets.tell(mento, {reported: int(time.time()) - 400})
    assert [news.split()[0] for news in await feeds.step()] == ["STALE"]


async def test_the_presets_lending_example_reads_aaves_own_oracle(markets, watching):
    text = (ROOT / "rules/call-base.yaml").read_text()
    commented = re.search(r"(?s)# WETH/USD:\n(.*?)#   reference", text)[1]
    feed = yaml.load(commented.replace("#", ""), yaml.BaseLoader)
    aave = Aave(markets, ("WETH", markets.feed("ETH / USD", 2000)))
    feed |= {"address": aave.oracle, "args": aave.tokens}
    feeds = watching(rules_for(markets.anvil.url, {"type": "call", "feeds": {"X": feed}}))
    assert await feeds.step() == []
    assert feeds.reading("X").price == 2000
