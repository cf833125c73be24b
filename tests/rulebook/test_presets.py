import re
import subprocess

import pytest
from eth_hash.auto import keccak

from oracle_watchdog.chains.abi import word
from oracle_watchdog.core.engine import Engine
from oracle_watchdog.errors import InputError
from oracle_watchdog.rulebook.load import load
from tests.support.programs import ROOT, program

PRESETS = sorted(ROOT.glob("rules/*.yaml"))
FLOW = {"FLOW_STORAGE_ID": "7"}
KEYS = FLOW | {"PAGERDUTY_KEY": "k" * 32, "SLACK_WEBHOOK": "https://hooks.test/T/B/x"}


@pytest.mark.parametrize("preset", PRESETS, ids=lambda path: path.stem)
def test_a_preset_needs_no_key_gives_every_feed_a_reference_and_shows_how_to_page(preset, tmp_path):
    book = load([preset], FLOW)
    assert all(feed.reference for feed in book.feeds())
    assert not book.notices
    head, mark, example = preset.read_text().partition("# receivers:")
    (tmp_path / "r.yaml").write_text(head + re.sub(r"(?m)^# ", "", mark + example))
    assert {r.type for r in load([tmp_path / "r.yaml"], KEYS).receivers.values()} == {
        "pagerduty",
        "slack",
    }


def test_all_presets_run_together_within_coingeckos_free_quota():
    book = load(PRESETS, FLOW)
    assert len(Engine([chain.rule for chain in book.chains], book.references).feeds) == 25
    poll = min(s.poll for s in book.subscriptions if s.source.type == "coingecko")
    assert 31 * 86400 / poll < 10_000


def test_flow_has_no_default_storage_id():
    with pytest.raises(InputError, match="FLOW_STORAGE_ID is not set"):
        load([ROOT / "rules/flow-mainnet.yaml"], {})


def test_ifa_has_its_published_heartbeats():
    feeds = load([ROOT / "rules/ifa-base.yaml"], {}).feeds()
    hours = {feed.place.feed[:-4]: feed.heartbeat / 3600 for feed in feeds}
    assert hours == {"USDT": 1, "USDC": 1, "ETH": 1, "CNGN": 2, "BRZ": 2, "ZARP": 2}


def test_the_schema_accepts_the_presets_and_refuses_a_typo(tmp_path):
    check = [program("check-jsonschema"), "--schemafile", ROOT / "rules/rules.schema.json"]
    assert subprocess.run([*check, *PRESETS]).returncode == 0
    (tmp_path / "r.yaml").write_text(PRESETS[0].read_text().replace("heartbeat:", "hartbeat:"))
    assert subprocess.run([*check, tmp_path / "r.yaml"]).returncode == 1


@pytest.mark.parametrize("preset", PRESETS, ids=lambda path: path.stem)
def test_no_order_book_decides_a_reference_alone_except_the_deep_euro_ones(preset):
    book = load([preset], FLOW)
    books = {s.reference for s in book.subscriptions if s.source.max_book_spread} - {"EUR/USD"}
    for rule in (rule for rule in book.references if rule.name in books):
        weights = [source.weight for source in rule.sources if source.independent]
        assert rule.min_sources > 1 and 2 * max(weights) <= sum(weights), rule.name


def test_ifas_pools_are_where_slipstreams_factory_puts_each_token_with_usdc():
    factory = bytes.fromhex("5e7bb104d84c7cb9b682aac2f3d509f5f406809a")
    code = "ec8e5342b19977b4ef8892e02d8daecfa1315831"
    clone = f"3d602d80600a3d3981f3363d3d373d3d3d363d73{code}5af43d82803e903d91602b57fd5bf3"
    usdc, tick_spacing = 0x833589FCD6EDB6E08F4C7C32D4F71B54BDA02913, 10
    pools = load([ROOT / "rules/ifa-base.yaml"], {}).chains[0].dex_pools
    assert [pool.key[0] for pool in pools] == ["CNGN/USD", "BRZ/USD"]
    for pool in pools:
        tokens = sorted([usdc, int(pool.settings.token, 16)])
        salt = keccak(b"".join(map(word, [*tokens, tick_spacing])))
        created = keccak(b"\xff" + factory + salt + keccak(bytes.fromhex(clone)))
        assert pool.address == "0x" + created[12:].hex()
