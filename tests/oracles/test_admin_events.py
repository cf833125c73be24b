import time

import pytest
from eth_hash.auto import keccak

from oracle_watchdog.demo.contracts import ifa_update, nile_update, write
from tests.support import vendors
from tests.support.rules import ADDRESS, rules_for

THIEF = "0x" + "66" * 20
PYTH_ID = "0x" + "ab" * 32
HOURLY = {"heartbeat": "1h"}


def told(feeds):
    fired = (step.alert for step in feeds.history if step.status == "firing")
    return [alert.summary for alert in fired if alert.kind == "RECONFIGURED"]


def there_and_back(name, old, new=THIEF):
    return f"The {name} changed from {old} to {new}. The {name} changed from {new} to {old}."


@pytest.fixture
async def ifa(desk, watching):
    desk.publish(0, age=60)
    feeds = watching(desk.rules(1))
    assert await feeds.step() == []
    return feeds


@pytest.mark.parametrize(
    ("on", "function", "name"),
    [
        ("feed", "transferOwnership", "owner"),
        ("feed", "setVerifier", "verifier"),
        ("verifier", "transferOwnership", "verifier's owner"),
        ("verifier", "setRelayerNode", "relayer"),
        ("verifier", "setForwarderAddress", "forwarder"),
    ],
)
async def test_an_ifa_takeover_that_is_undone_between_polls_is_told(desk, ifa, on, function, name):
    holders = dict(ifa.watcher.monitor.oracles["o"].facts.identity)
    target, old = holders["verifier"] if on == "verifier" else desk.contract, holders[name]
    desk.chain.send(*(write(target, f"{function}(address)", who) for who in (THIEF, old)))
    await ifa.step()
    assert told(ifa) == [there_and_back(name, old)]


@pytest.mark.parametrize("function", ["transferOwnership", "setVerifier"])
async def test_a_change_that_a_poll_and_a_log_both_show_is_told_once(desk, ifa, function):
    for holder in (THIEF, ADDRESS, THIEF):
        desk.chain.send(write(desk.contract, f"{function}(address)", holder))
        await ifa.step()
        await ifa.step()
    assert [summary[-43:-1] for summary in told(ifa)] == [THIEF, ADDRESS, THIEF]


async def test_a_new_verifier_that_appoints_the_same_relayer_is_one_change(desk, ifa):
    verifier = desk.chain.place("Ifa")
    desk.chain.send(
        write(verifier, "setRelayerNode(address)", desk.chain.relayer),
        write(verifier, "transferOwnership(address)", desk.chain.relayer),
        write(desk.contract, "setVerifier(address)", verifier),
    )
    await ifa.step()
    (summary,) = told(ifa)
    assert summary.count("changed") == 1 and verifier in summary


async def test_a_restart_between_the_poll_and_the_log_does_not_tell_it_again(desk, ifa):
    desk.chain.send(write(desk.contract, "transferOwnership(address)", THIEF))
    await ifa.watcher.poll()
    after = ifa.restarted()
    await after.step()
    assert (len(told(ifa)), told(after)) == (1, [])


async def test_a_takeover_while_the_agent_was_down_is_told(desk, ifa):
    owners = THIEF, desk.chain.relayer
    for owner in owners:
        desk.chain.send(write(desk.contract, "transferOwnership(address)", owner))
    after = ifa.restarted()
    await after.step()
    assert told(after) == [there_and_back("owner", desk.chain.relayer)]


async def test_a_new_exponent_is_told_once_though_the_price_is_the_same(desk, ifa):
    now = time.time()
    for age in (9, 8):
        desk.chain.send(ifa_update(desk.contract, "F0", 1, now - age, exponent=-8))
        await ifa.step()
    assert told(ifa) == ["The exponent changed from -18 to -8."]
    desk.chain.send(*(ifa_update(desk.contract, "F0", 1, now, e) for e in (-6, -8)))
    await ifa.step()
    assert told(ifa)[1:] == [there_and_back("exponent", -8, -6)]


async def test_niles_roles_are_told_but_not_those_from_before_the_first_start(chain, watching):
    oracle, controller, now = chain.place("Nile"), chain.place("Nile"), time.time()
    role = keccak(b"PAUSER_ROLE")
    chain.send(
        nile_update(oracle, "X", 1, [int(now) + 86400], now),
        write(oracle, "grantRole(bytes32,address)", role, ADDRESS),
    )
    nile = {"type": "nile", "address": oracle, "mode_controller": controller}
    feeds = watching(rules_for(chain.anvil.url, nile | {"feeds": {"X": HOURLY}}))
    await feeds.step()
    verbs = "grant", "revoke"
    chain.send(*(write(controller, f"{verb}Role(bytes32,address)", role, THIEF) for verb in verbs))
    await feeds.step()
    name = f"mode controller's PAUSER_ROLE of {THIEF}"
    assert told(feeds) == [there_and_back(name, "not held", "held")]


@pytest.mark.parametrize(
    ("contract", "kind", "feed"),
    [
        ("Pyth", "pyth", {"id": PYTH_ID}),
        ("Lender", "call", {"function": "getAssetPrice(address)", "args": [THIEF], "decimals": 8}),
    ],
)
async def test_an_upgrade_and_its_undoing_name_both_implementations(
    chain, watching, contract, kind, feed
):
    proxy = chain.place(contract)
    chain.send(write(proxy, "upgradeTo(address)", ADDRESS))
    oracle = {"type": kind, "address": proxy, "feeds": {"X": feed | HOURLY}}
    feeds = watching(rules_for(chain.anvil.url, oracle))
    await feeds.step()
    chain.send(*(write(proxy, "upgradeTo(address)", code) for code in (THIEF, ADDRESS)))
    await feeds.step()
    assert told(feeds) == [there_and_back("implementation", ADDRESS)]


@pytest.fixture
async def chainlink(chain, watching):
    """Chainlink's own proxy, which logs no swap."""
    node = vendors.VendorChain(chain.anvil)
    aggregator = vendors.ChainlinkAggregator(node, 2000)
    proxy = vendors.ChainlinkProxy(node, aggregator)
    oracle = {"type": "chainlink", "feeds": {"X": {"address": proxy.address} | HOURLY}}
    feeds = watching(rules_for(chain.anvil.url, oracle))
    await feeds.step()
    return node, proxy, aggregator, feeds


async def test_a_swap_to_a_wrong_aggregator_and_back_names_it(chainlink):
    node, proxy, right, feeds = chainlink
    wrong = vendors.ChainlinkAggregator(node, 1)
    proxy.swap(wrong)
    proxy.swap(right)
    await feeds.step()
    (summary,) = told(feeds)
    assert f"from {right.address} to {wrong.address}" in summary
    assert f"from {wrong.address} to {right.address}" in summary
    proxy.swap(wrong)
    await feeds.step()
    assert told(feeds)[1].count("aggregator") == 1


async def test_a_swap_to_an_aggregator_that_reverts_is_told(chainlink):
    node, proxy, right, feeds = chainlink
    for verb in ("propose", "confirm"):
        node.send(proxy.address, f"{verb}Aggregator(address)", THIEF)
    assert sorted(await feeds.step()) == ["INVALID critical", "RECONFIGURED warning"]
    assert told(feeds) == [f"The aggregator changed from {right.address} to {THIEF}."]


async def test_a_new_owner_of_a_chainlink_proxy_is_told(chainlink):
    node, proxy, _, feeds = chainlink
    old, new = node.anvil.rpc("eth_accounts")[:2]
    node.send(proxy.address, "transferOwnership(address)", new)
    node.owner = new
    node.send(proxy.address, "acceptOwnership()")
    await feeds.step()
    assert told(feeds) == [f"The owner changed from {old} to {new}."]
