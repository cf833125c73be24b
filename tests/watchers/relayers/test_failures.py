import asyncio
import time

import pytest

from oracle_watchdog.chains.abi import Call, topic, word
from oracle_watchdog.demo.contracts import nile_update, write
from oracle_watchdog.oracles.ifa import asset_id
from tests.support.relaying import GWEI, Account
from tests.support.rules import ADDRESS, rules_for
from tests.support.servers import rpc_error

FAILING, MENDED = ["RELAYER_FAILING warning"], ["RELAYER_FAILING resolved"]
AT_ONCE = {"relayer_poll": "100ms"}
STALE_AGE = 5000


def cause(feeds, feed="F0", kind="STALE"):
    return feeds.engine.feeds[f"o:{feed}"].alerts[kind].cause


def outcomes(feeds, relayer):
    return dict(+feeds.oracle.memory.relayers[relayer.address].outcomes)


async def look_twice(feeds):
    first = await feeds.look()
    await asyncio.sleep(0.11)
    return first, await feeds.look()


async def test_reverts_in_a_row_give_the_contracts_error_and_a_link(watch, relayer):
    feeds = await watch()
    relayer.revert()
    assert await feeds.look() == []
    last = relayer.revert()
    assert await feeds.look() == FAILING
    assert feeds.summary("RELAYER_FAILING") == (
        f"Relayer {relayer.address} is reverting: its last 2 transactions for F0 reverted with "
        f"InvalidAssetIndexorPriceLength(). Transaction: https://scan.example/tx/{last}"
    )
    relayer.update()
    assert await feeds.step() == MENDED


async def test_single_reverts_among_successes_are_counted_and_no_fault(watch, relayer):
    feeds = await watch()
    for age in (50, 40, 30):
        relayer.update(age=age)
        relayer.revert()
        assert await feeds.look() == []
    assert outcomes(feeds, relayer) == {"updated": 3, "reverted": 3}


async def test_one_feed_that_always_reverts_is_not_hidden_by_the_others(watch, relayer):
    feeds = await watch()
    for age in (50, 40):
        relayer.revert("F0")
        relayer.update("F1", age)
    assert await feeds.look() == FAILING


async def test_reverts_in_a_row_count_though_each_is_for_another_feed(watch, relayer):
    feeds = await watch()
    relayer.revert("F0"), relayer.revert("F1")
    assert await feeds.look() == FAILING
    assert "last 2 transactions for F0 and 1 more reverted" in feeds.summary("RELAYER_FAILING")
    relayer.update("F0")
    assert await feeds.step() == MENDED


async def test_reverts_for_two_feeds_with_a_success_between_are_no_fault(watch, relayer):
    feeds = await watch()
    relayer.revert("F0"), relayer.update("F1", 30)
    await feeds.look()
    feeds = feeds.restarted()
    relayer.revert("F1")
    assert await feeds.look() == []


async def test_reverts_at_a_contract_through_which_updates_came_count(watch, relayer, chain):
    feeds, keeper = await watch(), chain.place("Multicall")
    calls = [(relayer.contract, False, relayer.price().data)]
    relayer.send(write(keeper, "aggregate3((address,bool,bytes)[])", calls))
    await feeds.look()
    feeds = feeds.restarted()
    relayer.rpc("anvil_setCode", keeper, reverting_with(error_string(b"paused")))
    for _ in range(2):
        relayer.send(write(keeper, "relay(uint256)", 1))
    assert await feeds.look() == FAILING
    assert 'reverted with "paused"' in feeds.summary("RELAYER_FAILING")


@pytest.mark.parametrize(
    ("before", "sent", "is_due"),
    [("update", "revert", True), ("update", "update", False), ("unrelated", "unrelated", False)],
)
async def test_a_payment_that_brings_no_update_brings_the_next_look_forward(
    watch, relayer, before, sent, is_due
):
    feeds = await watch()
    relayer.update("F1") if before == "update" else relayer.unrelated()
    await feeds.look()
    (looks,) = feeds.watcher.relayers
    looks._looked_at -= 10
    assert not looks._is_due()
    getattr(relayer, sent)()
    await feeds.step()
    assert looks._is_due() is is_due


async def test_updates_that_the_contract_skips(watch, relayer):
    feeds = await watch()
    relayer.skip(), relayer.skip()
    assert await feeds.look() == FAILING
    assert "skipped the update, as its timestamp is not newer" in feeds.summary("RELAYER_FAILING")
    assert outcomes(feeds, relayer) == {"skipped": 2}


async def test_a_batch_that_skips_one_feed_explains_why_it_is_stale(watch, relayer):
    feeds = await watch(STALE_AGE)
    entries = [(10**18, -18, 1), (10**18, -18, int(time.time()))]
    signature = "submitPriceFeed(bytes32[],(int256,int8,uint64)[])"
    relayer.send(write(relayer.contract, signature, [asset_id("F0"), asset_id("F1")], entries))
    assert await feeds.look() == ["STALE resolved", *FAILING]
    assert "transaction for F0 succeeded, but the contract skipped" in cause(feeds)


async def test_an_underpriced_transaction_is_shown_against_the_base_fee(watch, relayer):
    feeds = await watch(**AT_ONCE)
    digest = relayer.underpriced()
    assert await look_twice(feeds) == ([], FAILING)
    summary = feeds.summary("RELAYER_FAILING")
    assert "2 gwei against a base fee of 50 gwei, so it is underpriced" in summary
    assert summary.endswith(digest)
    relayer.rpc("anvil_setNextBlockBaseFeePerGas", hex(GWEI))
    relayer.rpc("evm_mine")
    assert await feeds.look() == MENDED


async def test_a_node_that_hides_its_pool_still_shows_a_stuck_nonce(watch, relayer, proxy):
    refusal = rpc_error(200, -32601, "no such method")
    proxy.fault = lambda method, params: refusal if method.startswith("txpool") else None
    feeds = await watch(**AT_ONCE)
    relayer.rpc("evm_setAutomine", False)
    relayer.submit(relayer.price())
    relayer.rpc("evm_setBlockGasLimit", hex(21_000))
    assert await look_twice(feeds) == ([], [])
    relayer.rpc("anvil_mine", 2)
    assert await feeds.look() == FAILING
    assert "does not show its gas price" in feeds.summary("RELAYER_FAILING")


async def test_a_transaction_behind_a_nonce_gap(watch, relayer):
    feeds = await watch(**AT_ONCE)
    relayer.behind_a_gap()
    await look_twice(feeds)
    await look_twice(feeds)
    assert f"nonce gap, as {relayer.nonce()} was never sent" in feeds.summary("RELAYER_FAILING")


async def test_one_failed_request_does_not_hide_the_pool_for_an_hour(watch, relayer, proxy):
    feeds = await watch(**AT_ONCE)
    await look_twice(feeds)
    blip = rpc_error(502, -32603, "bad gateway")
    proxy.fault = lambda method, params: blip if method.startswith("txpool") else None
    await look_twice(feeds)
    proxy.fault = lambda method, params: None
    relayer.behind_a_gap()
    await look_twice(feeds)
    await look_twice(feeds)
    assert "nonce gap" in feeds.summary("RELAYER_FAILING")


async def test_unrelated_transactions_raise_nothing_even_if_they_revert(watch, relayer, chain):
    feeds, other = await watch(), chain.place("Ifa")
    for _ in range(3):
        relayer.unrelated()
        relayer.send(Call(other, b"\xde\xad\xbe\xef"))
    assert await feeds.look() == []
    assert outcomes(feeds, relayer) == {"unrelated": 6}


def reverting_with(data):
    """Runtime code that reverts with `data`."""
    return f"0x61{len(data):04x}80600c6000396000fd{data.hex()}"


def error_string(text):
    return topic("Error(string)")[:4] + word(32) + word(len(text)) + text.ljust(64, b"\0")


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (error_string(b"Only the relayer"), 'with "Only the relayer".'),
        (error_string(b"two\nlines\x1b[2J"), 'with "two lines'),
        (topic("Panic(uint256)")[:4] + word(0x11), "Panic error 0x11: Arithmetic"),
        (topic("OnlyRelayerNode(address)")[:4] + word(int(ADDRESS, 16)), f"Node({ADDRESS})"),
        (bytes.fromhex("12345678"), "the unknown error 0x12345678"),
        (topic("Error(string)")[:4] + b"\xff" * 40, "reverted with"),
        (b"", "a replay gives no reason"),
    ],
    ids=["string", "control", "panic", "own", "unknown", "malformed", "none"],
)
async def test_each_kind_of_revert_is_put_in_words(watch, relayer, chain, data, reason):
    feeds, wrapper = await watch(), chain.place("Ifa")
    relayer.rpc("anvil_setCode", wrapper, reverting_with(data))
    for _ in range(2):
        relayer.send(write(wrapper, "forward(address,bytes32)", relayer.contract, asset_id("F0")))
    assert await feeds.look() == FAILING
    assert reason in feeds.summary("RELAYER_FAILING")
    assert feeds.summary("RELAYER_FAILING").isprintable()


async def test_too_little_gas_is_named(watch, relayer):
    feeds = await watch()
    for _ in range(2):
        relayer.send(relayer.price(), gas=28_000)
    assert await feeds.look() == FAILING
    assert "out of gas (limit 28000)" in feeds.summary("RELAYER_FAILING")


async def test_a_node_with_only_the_newest_state_is_enough(watch, relayer, proxy):
    feeds = await watch()
    for _ in range(2):
        relayer.revert()
        await feeds.step()
        relayer.rpc("anvil_mine", 100, 0)
        await feeds.step()
    head = relayer.rpc("eth_blockNumber")

    def pruned(method, params):
        is_state = method in ("eth_call", "eth_getTransactionCount")
        if is_state and params[1] not in (head, "latest", "pending"):
            return rpc_error(200, -32000, "missing trie node")
        return None

    proxy.fault = pruned
    assert await feeds.look() == FAILING
    assert "InvalidAssetIndexorPriceLength()" in feeds.summary("RELAYER_FAILING")


async def test_failures_are_remembered_over_a_restart(watch, relayer):
    before = await watch()
    relayer.revert()
    await before.look()
    feeds = before.restarted()
    relayer.revert()
    assert await feeds.look() == FAILING
    assert await feeds.restarted().look() == []


async def test_a_look_that_fails_is_shown_and_neither_blinds_nor_resolves(watch, relayer, proxy):
    feeds = await watch()
    relayer.revert(), relayer.revert()
    await feeds.look()
    refusal = rpc_error(200, -32601, "no such method")
    proxy.fault = lambda method, params: refusal if "TransactionCount" in method else None
    assert await feeds.look() == []
    assert "no such method" in feeds.oracle.checks_off(feeds.clock.now())["RELAYER_FAILING"]
    assert not feeds.watcher.monitor.coverage.scan_error
    assert not feeds.watcher.reader.endpoints.active.errors
    proxy.fault = lambda method, params: None
    await feeds.look()
    assert feeds.oracle.checks_off(feeds.clock.now()) == {}
    assert "not been looked at" in feeds.oracle.checks_off(feeds.clock.now() + 600).popitem()[1]


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        (lambda relayer: None, "is silent: it has sent nothing"),
        (lambda relayer: relayer.unrelated(), "though it sends other transactions"),
        (lambda relayer: relayer.underpriced(), "is stuck"),
        (lambda relayer: relayer.behind_a_gap(), "behind a nonce gap"),
        (lambda relayer: relayer.revert(), "is reverting"),
        (lambda relayer: relayer.skip(), "is being skipped"),
        (lambda relayer: relayer.hold(GWEI), "is unable to pay"),
    ],
    ids=["silent", "elsewhere", "underpriced", "gap", "reverting", "skipped", "poor"],
)
async def test_an_open_stale_gains_its_cause(desk, relayer, watching, fault, named):
    desk.publish(0, age=STALE_AGE)
    feeds = watching(desk.rules(1))
    assert await feeds.look() == ["STALE critical"]
    fault(relayer)
    await feeds.look()
    assert named in cause(feeds)


async def test_a_relayer_that_updates_other_feeds_is_not_called_silent(desk, relayer, watching):
    desk.publish(0, age=STALE_AGE)
    relayer.update("F1")
    feeds = watching(desk.rules(2))
    await feeds.look()
    assert cause(feeds).startswith("This feed's price sources")


async def test_on_base_silent_and_stuck_are_said_to_look_alike(desk, relayer, watching):
    desk.publish(0, age=STALE_AGE)
    relayer.rpc("anvil_setChainId", 8453)
    feeds = watching(desk.rules(1))
    await feeds.look()
    assert "no public pool, so silent and stuck look alike" in cause(feeds)


async def test_niles_rejection_is_an_observed_fact(chain, watching):
    nile, publisher, now = chain.place("Nile"), Account(chain, 1), time.time()
    fixings = [int(now) + 86400]
    publisher.send(nile_update(nile, "X", 1, fixings, now - 300))
    chain.send(write(nile, "limitMoves(int256)", 200))
    publisher.send(nile_update(nile, "X", 2, fixings, now))
    oracle = {"type": "nile", "address": nile, "feeds": {"X": {"heartbeat": "60s"}}}
    feeds = watching(rules_for(chain.anvil.url, oracle))
    await feeds.step()
    await feeds.watcher.relayers[0].look_once(60)
    assert "RELAYER_FAILING" in feeds.watcher.monitor.oracles["o"].alerts
    assert 'transaction for X reverted with "move too large"' in cause(feeds, "X")
