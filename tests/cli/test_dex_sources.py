"""A pool on a chain that has no oracle of its own."""

import json

import pytest

from oracle_watchdog.config.process import Shard
from oracle_watchdog.errors import InputError
from oracle_watchdog.rulebook.shard import narrow
from tests.support.dex import DEEP, Uniswap, pool_source, rules_with
from tests.support.process import cli, eventually
from tests.support.rules import ADDRESS, NOWHERE, rulebook, rules_for, write_rules


@pytest.fixture
def pool(markets):
    return Uniswap(markets)


@pytest.fixture
def rules(markets, pool):
    markets.wait(5)
    feed = markets.feed("ETH / USD", 2200, age=120)
    document = rules_with(markets, feed, pool.source(chain="dex", window="2s"), deviation="1%")
    document["chains"]["dex"] = dict(document["chains"]["local"])
    return document


def test_check_and_validate_see_the_pool_and_say_why_it_is_dropped(pool, rules, tmp_path):
    path = write_rules(tmp_path / "rules.yaml", rules)
    result = json.loads(cli("check", path, "--json", "--explain", "o:X").stdout)
    assert [alert["kind"] for alert in result["alerts"]] == ["DIVERGED"]
    assert float(result["explain"]["references"][0]["price"]) == pytest.approx(2000, abs=1)
    assert cli("validate", path, "--online").returncode == 0
    pool.provide(-DEEP)
    assert "the pool has no liquidity" in cli("check", path, "--explain", "X").stdout
    result = cli("validate", path, "--online")
    assert (result.returncode, "the pool has no liquidity" in result.stderr) == (3, True)


def test_losing_the_pools_chain_warns(rules, proxy, run_agent):
    rules["chains"]["dex"] |= {"rpc": proxy.url, "down_after": "1s"}
    rules["references"]["X"]["down_after"] = "1s"
    agent = run_agent(rules)

    def told(kind):
        return eventually(lambda: next((t for t in agent.transitions() if t["kind"] == kind), None))

    told("DIVERGED")
    assert [agent.status(path) for path in ("/", "/metrics")] == [200, 200]
    proxy.close()
    assert told("RPC_DOWN")["severity"] == "warning"
    assert "dex cannot be read" in told("REFERENCE_DOWN")["summary"]


def offline(chain="dex", oracle=None):
    feeds = {"X": {"address": ADDRESS, "heartbeat": "1h"}}
    source = pool_source("curve", ADDRESS, ADDRESS) | {"chain": chain}
    oracle = oracle or {"type": "chainlink", "feeds": feeds}
    document = rules_for(NOWHERE, oracle, references={"X": {"sources": [source]}})
    document["chains"] |= {"dex": {"rpc": NOWHERE}, "unused": {"rpc": NOWHERE}}
    return document


def test_only_the_shard_that_needs_a_pool_reads_its_chain():
    book = rulebook(offline())
    assert [chain.rule.name for chain in book.chains] == ["local", "dex"]
    for shard in (Shard(0, 2), Shard(1, 2)):
        names = [chain.rule.name for chain in narrow(book, shard).chains if chain.dex_pools]
        assert names == (["dex"] if shard.owns("o:X") else [])


def test_a_pool_needs_a_known_evm_chain():
    with pytest.raises(InputError, match=r"dx.*dex"):
        rulebook(offline("dx"))
    feeds = {"X": {"storage_id": 1, "token": "A.1654653399040a61.F.Vault", "heartbeat": "1h"}}
    with pytest.raises(InputError, match="needs an EVM chain"):
        rulebook(offline("local", {"type": "flow", "address": "0x" + "11" * 8, "feeds": feeds}))
