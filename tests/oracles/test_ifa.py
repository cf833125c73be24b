import json
import time
from decimal import Decimal

import pytest

from oracle_watchdog.chains.abi import Log
from oracle_watchdog.core.observations import Head, Update
from oracle_watchdog.demo.contracts import ifa_update, write
from oracle_watchdog.oracles.ifa import asset_id
from tests.support.rules import ADDRESS, NOWHERE, rulebook, rules_for
from tests.support.servers import rpc_error

DATA, HASH, DOCUMENTED, SILENT = range(4)


@pytest.fixture
def ifa(chain, watching):
    contract = chain.ifa()
    chain.send(ifa_update(contract, "USDT/USD", 1, time.time() - 60))

    def watch(feeds=("USDT/USD",), address=contract, rpc=chain.anvil.url):
        oracle = {
            "type": "ifa",
            "address": address,
            "feeds": {f: {"heartbeat": "1h"} for f in feeds},
        }
        return watching(rules_for(rpc, oracle))

    return contract, watch


def test_ids_are_the_published_ones():
    assert asset_id("USDT/USD").hex().startswith("6ca0cef6107263f3")
    assert asset_id("cNGN/USD").hex().startswith("83a18c73cf75a028")


def test_recorded_replies_of_the_first_contract(recorded):
    _, _, batch, logs, submission = json.loads(
        (recorded / "replies/ifa_v1_json_rpc.json").read_text()
    )
    data = batch["params"][0]["data"]
    feeds = {n: {"id": data[138 + 64 * n :][:64], "heartbeat": 60} for n in range(3)}
    oracle = {"type": "ifa", "address": ADDRESS, "feeds": feeds}
    (ifa,) = rulebook(rules_for(NOWHERE, oracle)).chains[0].oracles
    expected = [Update(1766275200, Decimal("1.000124")), Update(1766271600, Decimal("0.000613"))]

    found, calldata = [], bytes.fromhex(submission["input"][2:])
    for entry in logs["result"]:
        log = Log(ADDRESS, tuple(bytes.fromhex(t[2:]) for t in entry["topics"]), b"", 9, 0, "", 0)
        assert ifa.needs_calldata(log)
        found += ifa.events(log._replace(input=calldata))
    assert found == list(zip(["o:0", "o:2"], expected, strict=True))

    call = ifa.calls({})[0]
    assert "0x" + call.data.hex() == data
    usdt, unknown, cngn = ifa.read({call: bytes.fromhex(batch["result"][2:])}, Head(9, 0)).values()
    assert [Update(r.updated_at, r.price) for r in (usdt, cngn)] == expected
    assert "no asset" in unknown.invalid
    assert not ifa.needs_calldata(log)


@pytest.mark.parametrize("layout", [DATA, HASH, DOCUMENTED])
async def test_a_spike_inside_one_block_is_seen_in_every_layout(chain, ifa, layout):
    contract, watch = ifa
    chain.send(write(contract, "setLayout(uint8)", layout))
    feeds, now = watch(), time.time()
    await feeds.step()
    # As relayers call it: directly, with both entries in one submission.
    entries = [(1649934 * 10**18, -18, int(now - 1)), (10**18, -18, int(now))]
    signature = "submitPriceFeed(bytes32[],(int256,int8,uint64)[])"
    spike = write(contract, signature, [asset_id("USDT/USD")] * 2, entries)
    transaction = {"from": chain.relayer, "to": contract, "data": spike.data.hex()}
    chain.anvil.rpc("eth_sendTransactionSync", transaction)
    assert await feeds.step() == ["JUMP critical"]
    assert feeds.reading("USDT/USD").price == 1


async def test_the_exponent_is_read_each_time_and_logs_are_not_needed(chain, ifa):
    contract, watch = ifa
    feeds = watch()
    await feeds.step()
    update = ifa_update(contract, "USDT/USD", "1.01", time.time(), exponent=-6)
    chain.send(write(contract, "setLayout(uint8)", SILENT), update)
    assert await feeds.step() == ["RECONFIGURED warning"]
    assert feeds.reading("USDT/USD").price == Decimal("1.01")
    assert feeds.watcher.monitor.coverage.scan_error is None


async def test_an_unknown_asset_is_invalid_alone(ifa):
    feeds = ifa[1](["NOPE/USD", "USDT/USD"])
    assert await feeds.step() == ["INVALID critical"]
    assert feeds.reading("USDT/USD").price == 1


async def test_an_address_without_code_is_named(ifa):
    feeds = ifa[1](address=ADDRESS)
    assert await feeds.step() == ["INVALID critical"]
    assert "has no code" in feeds.summary("INVALID")


async def test_a_time_in_milliseconds_blocks_honest_updates(chain, ifa):
    contract, watch = ifa
    now = time.time()
    chain.send(*(ifa_update(contract, "USDT/USD", 1, at) for at in (1000 * now, now)))
    feeds = watch()
    assert await feeds.step() == ["INVALID critical"]
    assert "milliseconds" in feeds.summary("INVALID")


async def test_a_new_verifier_is_followed_to_its_relayer_and_balance(chain, ifa):
    contract, watch = ifa
    feeds = watch()
    assert await feeds.step() == []
    verifier, roles = chain.place("Ifa"), "setRoles(address,address,address)"
    chain.send(*(write(to, roles, chain.relayer, verifier, ADDRESS) for to in (contract, verifier)))
    assert sorted(await feeds.step()) == ["LOW_GAS critical", "RECONFIGURED warning"]
    assert f"relayer changed from {chain.relayer} to {ADDRESS}" in feeds.summary("RECONFIGURED")
    assert f"{ADDRESS} holds 0" in feeds.summary("LOW_GAS")


async def test_every_batch_of_a_restart_is_looked_up_in_the_first_layout(chain, ifa):
    contract, watch = ifa
    chain.send(write(contract, "setLayout(uint8)", HASH))
    before, start = watch(), time.time() - 40
    await before.step()
    for batch in range(1, 26):
        chain.send(ifa_update(contract, "USDT/USD", 2 if batch == 23 else 1, start + batch))
    feeds = watch()
    feeds.watcher.resume_from(before.watcher.cursor)
    assert await feeds.step() == ["JUMP critical"]


async def test_a_transaction_that_cannot_be_read_is_told_and_tried_again(chain, proxy, ifa):
    contract, watch = ifa
    chain.send(write(contract, "setLayout(uint8)", HASH))
    feeds, now = watch(rpc=proxy.url), time.time()
    await feeds.step()
    refusal = rpc_error(200, -32601, "no such method")
    proxy.fault = lambda method, params: refusal if "Transaction" in method else None
    chain.send(*(ifa_update(contract, "USDT/USD", price, now - price) for price in (2, 1)))
    assert await feeds.step() == []
    assert "only in its transaction" in feeds.watcher.monitor.coverage.scan_error
    proxy.fault = lambda method, params: None
    assert await feeds.step() == ["JUMP critical"]
