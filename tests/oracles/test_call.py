import time

import eth_abi
import pytest

from oracle_watchdog.demo.contracts import write
from oracle_watchdog.oracles.signatures import canonical, encode_arguments
from tests.support.rules import ADDRESS, rules_for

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
