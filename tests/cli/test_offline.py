"""The commands that need no chain."""

import json
from decimal import Decimal

import pytest

from oracle_watchdog.rulebook.load import load
from oracle_watchdog.state.store import Store
from tests.support.process import cli
from tests.support.programs import ROOT

FEED = {"name": "ETH / USD", "path": "eth-usd", "proxyAddress": "0x" + "0a" * 20, "heartbeat": 1200}


@pytest.mark.parametrize("arguments", [["--help"], ["validate", "rules.yaml"]])
def test_help_and_validate_import_neither_web3_nor_apprise(tmp_path, arguments):
    chat = "receivers: {chat: {type: apprise, url: 'json://127.0.0.1:1'}}\n"
    (tmp_path / "rules.yaml").write_text((ROOT / "rules/call-base.yaml").read_text() + chat)
    result = cli(*arguments, cwd=tmp_path, PYTHONPROFILEIMPORTTIME="1")
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert result.returncode == 0
    assert "typer" in imported and not imported & {"web3", "apprise"}


def test_init_writes_working_rules_and_never_overwrites_silently(tmp_path):
    assert cli("init", "nile-sepolia", cwd=tmp_path).returncode == 0
    assert "2 feed(s)" in cli("validate", "rules.yaml", cwd=tmp_path).stdout
    assert (tmp_path / "dashboards/provisioning/datasources/prometheus.yml").exists()
    (tmp_path / "dashboards/feed.json").write_text("mine")
    for arguments in ([], ["-o", "other.yaml"]):
        assert cli("init", *arguments, cwd=tmp_path).returncode == 3
    assert (tmp_path / "dashboards/feed.json").read_text() == "mine"
    assert not (tmp_path / "other.yaml").exists()
    assert cli("init", "--force", cwd=tmp_path).returncode == 0


def test_init_from_a_directory_url(serve, tmp_path):
    entries = [
        FEED | {"threshold": 0.15, "docs": {"blockchainName": "Base"}},
        FEED | {"path": "eth-usd-svr", "proxyAddress": None},
        FEED | {"name": 'ETH / "x": ${HOME}\n', "path": "odd", "threshold": 0},
        FEED | {"name": "BTC / USD", "path": "btc-usd"},
    ]
    result = cli(
        "init", "--directory", serve(lambda request: entries).url, "--match=eth", cwd=tmp_path
    )
    assert "left out ETH/USD: it has no proxy address" in result.stderr
    book = load([tmp_path / "rules.yaml"], {})
    assert [(feed.heartbeat, feed.deviation) for feed in book.feeds()] == [
        (1200, None),
        (1200, Decimal("0.0015")),
    ]
    assert book.chains[0].settings.chain_id == 8453


@pytest.mark.parametrize(("name", "chain_id"), [("mainnet", 1), ("ethereum-mainnet-base-1", 8453)])
def test_init_from_the_whole_real_directory(recorded, tmp_path, name, chain_id):
    directory = recorded / f"directories/chainlink-feeds-{name}.2024-11-04.json"
    result = cli("init", "--directory", directory, cwd=tmp_path)
    book = load([tmp_path / "rules.yaml"], {})
    assert len(book.feeds()) + result.stderr.count("left out") == len(
        json.loads(directory.read_text())
    )
    assert book.chains[0].settings.chain_id == chain_id


def test_silences_are_added_listed_and_removed(tmp_path):
    def silence(*arguments):
        return cli("silence", *arguments, cwd=tmp_path)

    assert "no such state file" in silence("add", "--kind=STALE", "--for=1h").stderr
    Store(tmp_path / "oracle-watchdog.db").close()
    assert "no kind `STAL`" in silence("add", "--kind=stal", "--for=1h").stderr
    silence("add", "--subject=ifa:*", "--for=1h", "--comment=upgrade")
    (listed,) = json.loads(silence("list", "--json").stdout)
    assert (listed["subjects"], listed["comment"]) == (["ifa:*"], "upgrade")
    assert [silence("remove", listed["id"]).returncode for _ in range(2)] == [0, 3]
