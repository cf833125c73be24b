import time

import pytest
from eth_hash.auto import keccak

from oracle_watchdog.chains.abi import Log, topic, word
from oracle_watchdog.demo.contracts import chainlink_update, nile_update, write
from tests.support.relaying import GWEI, Account
from tests.support.rules import rules_for
from tests.support.servers import rpc_error

PYTH_ID = bytes(range(32))
HOURLY = {"heartbeat": "1h"}


async def test_a_stranger_is_told_once(watch, relayer, chain):
    feeds, stranger = await watch(), Account(chain, 2)
    relayer.update(age=50)
    digest = stranger.send(relayer.price(age=40))
    for age in (30, 20, 10, 5):
        relayer.update(age=age)
    assert await feeds.look() == ["RECONFIGURED warning"]
    summary = feeds.summary("RECONFIGURED")
    assert f"new sender, {stranger.address}, and not from {relayer.address}" in summary
    assert summary.endswith(digest)
    feeds = feeds.restarted()
    stranger.send(relayer.price())
    assert "RECONFIGURED warning" not in await feeds.look()


async def test_a_stranger_is_not_hidden_by_an_unrelated_transaction(watch, relayer, chain):
    feeds = await watch()
    relayer.unrelated()
    Account(chain, 2).send(relayer.price())
    assert await feeds.look() == ["RECONFIGURED warning"]


async def test_a_relayer_that_the_contract_appoints_is_no_stranger(watch, relayer, chain):
    feeds, successor = await watch(), Account(chain, 2)
    relayer.update(age=30)
    chain.send(write(relayer.contract, "setRelayerNode(address)", successor.address))
    successor.send(relayer.price())
    assert (await feeds.look()).count("RECONFIGURED warning") == 1
    assert "relayer changed" in feeds.summary("RECONFIGURED")


async def test_niles_publisher_is_found_and_remembered_and_its_admin_is_not(chain, watching):
    nile, publisher, now = chain.place("Nile"), Account(chain, 1), time.time()
    publisher.send(nile_update(nile, "X", 1, [int(now) + 86400], now))
    oracle = {"type": "nile", "address": nile, "feeds": {"X": HOURLY}}
    before = watching(rules_for(chain.anvil.url, oracle))
    await before.look()
    Account(chain, 2).send(write(nile, "grantRole(bytes32,address)", PYTH_ID, nile))
    await before.look()
    feeds = before.restarted()
    publisher.hold(GWEI)
    assert "LOW_GAS critical" in await feeds.step()
    assert feeds.watcher.monitor.oracles["o"].relayers() == [publisher.address]


async def test_an_unknown_event_of_nile_that_changes_no_price_is_no_update(chain, watching):
    nile, now = chain.place("Nile"), time.time()
    chain.send(nile_update(nile, "X", 1, [int(now) + 86400], now))
    oracle = {"type": "nile", "address": nile, "feeds": {"X": HOURLY}}
    feeds = watching(rules_for(chain.anvil.url, oracle))
    await feeds.step()
    (protocol,), block = feeds.watcher.reader.chain.oracles, feeds.watcher.cursor.number
    # As after a restart, when no publish has been logged yet.
    protocol.unknown_topics.clear()
    log = Log(nile, (topic("PairDisabled(bytes32)"), keccak(b"X")), b"", block + 1, 0, "0x1", now)
    protocol.events(log)
    assert protocol.updated_by(log) == []


async def test_niles_set_up_events_are_no_updates_though_they_are_commoner(chain, watching):
    nile, publisher, now = chain.place("Nile"), Account(chain, 1), time.time()
    code = publisher.rpc("eth_getCode", nile, "latest")
    # Runtime code that logs PairRegistered.
    registering = f"0x7f{topic('PairRegistered(bytes32)').hex()}60006000a1"
    publisher.rpc("anvil_setCode", nile, registering)
    for pair in (1, 2):
        Account(chain, 2).send(write(nile, "register(bytes32)", word(pair)))
    publisher.rpc("anvil_setCode", nile, code)
    publisher.send(nile_update(nile, "X", 1, [int(now) + 86400], now))
    oracle = {"type": "nile", "address": nile, "feeds": {"X": HOURLY}}
    feeds = watching(rules_for(chain.anvil.url, oracle))
    await feeds.look()
    assert feeds.watcher.monitor.oracles["o"].relayers() == [publisher.address]


@pytest.fixture(params=["chainlink", "pyth"])
def open_oracle(request, chain, watching):
    """Gives the watchers, and a function from an age to an update."""
    now = int(time.time())
    if request.param == "pyth":
        pyth = chain.place("Pyth")
        oracle = {"address": pyth, "feeds": {"X": {"id": "0x" + PYTH_ID.hex()} | HOURLY}}

        def update(age):
            push = "push(bytes32,int64,uint64,int32,uint64)"
            return write(pyth, push, PYTH_ID, 10**8, 1, -8, now - age)

    else:
        (proxy,) = chain.chainlink([1], now - 100)
        oracle = {"feeds": {"X": {"address": proxy.address} | HOURLY}}

        def update(age):
            return chainlink_update(proxy, 1, now - age)

    chain.send(update(90))
    return watching(rules_for(chain.anvil.url, {"type": request.param} | oracle)), update


async def test_senders_that_come_and_go_raise_nothing(chain, open_oracle):
    feeds, update = open_oracle
    await feeds.look()
    for age, number in enumerate([1, 2, 3, 3, 3, 3, 4, 5]):
        sender = Account(chain, number)
        sender.hold(10**18)
        sender.send(update(80 - age))
        sender.hold(0)
        await feeds.look()
    assert feeds.history == []
    assert feeds.watcher.monitor.oracles["o"].relayers() == []


async def test_the_only_sender_of_an_open_oracle_is_its_relayer(chain, open_oracle):
    (feeds, update), pusher = open_oracle, Account(chain, 1)
    await feeds.look()
    for age in (80, 70, 60):
        pusher.send(update(age))
    await feeds.look()
    await feeds.look()
    for _ in range(2):
        pusher.send(update(0), gas=26_000)
    assert await feeds.look() == []
    pusher.send(update(0), gas=26_000)
    assert await feeds.look() == ["RELAYER_FAILING warning"]


async def test_the_only_sender_of_an_open_oracle_can_run_low(chain, open_oracle):
    (feeds, update), pusher = open_oracle, Account(chain, 1)
    await feeds.look()
    for age in (80, 70, 60):
        pusher.send(update(age))
    await feeds.look()
    pusher.hold(GWEI)
    assert await feeds.step() == ["LOW_GAS critical"]


async def test_an_aggregator_that_stops_logging_its_relayers_updates_skips_them(chain, watching):
    pusher, now = Account(chain, 1), time.time()
    (proxy,) = chain.chainlink([1], now - 100)
    feed = {"address": proxy.address} | HOURLY
    oracle = {"type": "chainlink", "relayers": [pusher.address], "feeds": {"X": feed}}
    feeds = watching(rules_for(chain.anvil.url, oracle))
    pusher.send(chainlink_update(proxy, 1, now - 50))
    await feeds.look()
    code = pusher.rpc("eth_getCode", proxy.aggregator, "latest")
    pusher.rpc("anvil_setCode", proxy.aggregator, "0x00")
    for _ in range(3):
        pusher.send(chainlink_update(proxy, 1, now))
    pusher.rpc("anvil_setCode", proxy.aggregator, code)
    pusher.rpc("evm_mine")
    assert await feeds.look() == ["RELAYER_FAILING warning"]
    assert "but the contract skipped the update. " in feeds.summary("RELAYER_FAILING")


async def test_one_gwei_is_low_gas_by_the_cost_of_an_update(watch, relayer):
    feeds = await watch()
    cost = int(feeds.oracle.update_cost().scaleb(18))
    assert 20_000 * GWEI < cost < 300_000 * GWEI
    relayer.hold(5 * cost)
    assert await feeds.step() == ["LOW_GAS warning"]
    relayer.hold(GWEI)
    assert await feeds.step() == ["LOW_GAS critical"]


@pytest.mark.parametrize("missing", [None, "eth_gasPrice"])
async def test_one_gwei_is_low_gas_before_any_update_has_been_seen(
    desk, relayer, watching, proxy, missing
):
    proxy.fault = lambda method, params: rpc_error(200, -32601, "no") if method == missing else None
    desk.publish(0)
    relayer.hold(GWEI)
    feeds = watching(desk.rules(1, proxy.url))
    assert await feeds.look() == ["LOW_GAS critical"]
    assert await feeds.restarted().step() == []


@pytest.mark.parametrize(("updates_a_look", "most"), [(0, 10), (2, 14)])
async def test_ten_looks_at_a_healthy_relayer_take_about_ten_calls(
    watch, relayer, proxy, updates_a_look, most
):
    feeds, calls = await watch(), 0
    for look in range(10):
        for feed in range(updates_a_look):
            relayer.update(f"F{feed}", 50 - look)
        await feeds.step()
        before = len(proxy.requests)
        await feeds.watcher.relayers[0].look()
        calls += len(proxy.requests) - before
    assert 10 <= calls <= most
    assert feeds.history == []
