from tests.support.process import cli, eventually, json_lines
from tests.support.rules import rules_for


def test_replay_finds_a_slide_that_jump_allows(tmp_path):
    rows = (f"{1_700_000_000 + 3600 * hour},{1.2 - 0.001 * hour:.3f}\n" for hour in range(20))
    (path := tmp_path / "rate.csv").write_text("time,price\n" + "".join(rows))
    replay = ("replay", path, "--heartbeat", "1d", "--json")
    assert cli(*replay).stdout == ""
    (told,) = json_lines(cli(*replay, "--set", "max_fall=1%").stdout)
    assert (told["kind"], told["page"]) == ("JUMP", True)
    assert "fell to 1.187" in told["summary"]


def test_a_vault_that_lost_value_while_the_agent_was_down_pages(markets, run_agent):
    vault = markets.vault("vUSD", markets.token("USD", 6), 1_200_000)
    read = {"address": vault, "function": "convertToAssets(uint256)", "args": ["1e18"]}
    feeds = {"X": read | {"decimals": 6, "max_fall": "0.1%", "max_growth": "15%"}}
    agent = run_agent(rules_for(markets.anvil.url, {"type": "call", "feeds": feeds}))
    agent.wait_polls()
    assert agent.open_alerts() == set()
    agent.kill()
    markets.tell(vault, {("convertToAssets(uint256)", 10**18): 1_104_000})
    markets.wait(1000)
    agent.start()
    eventually(lambda: "JUMP o:X" in agent.open_alerts())
