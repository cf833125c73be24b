import time

from tests.support.process import cli, eventually
from tests.support.relaying import IfaRelayer
from tests.support.rules import write_rules


def test_a_reverting_relayer_is_told_in_chat_before_its_feed_is_stale(desk, run_agent, tmp_path):
    relayer = IfaRelayer(desk)
    relayer.update(age=60)
    rules = desk.rules(1)
    rules["oracles"]["o"]["relayer_poll"] = "500ms"
    agent = run_agent(rules)
    eventually(lambda: agent.metric("relayer_nonce") == 1)
    relayer.revert(), relayer.revert()
    eventually(desk.chat)
    assert "RELAYER_FAILING" in desk.chat()[0]
    assert "InvalidAssetIndexorPriceLength()" in str(desk.slack.bodies()[0])
    assert agent.metric("relayer_transactions_total", outcome="reverted") == 2
    assert agent.metric("relayer_update_cost") > 0
    checked = cli("check", write_rules(tmp_path / "check.yaml", rules))
    assert checked.returncode == 1 and "is reverting" in checked.stdout
    relayer.update()
    eventually(lambda: not agent.open_alerts())


def test_a_late_feed_brings_the_look_forward_so_the_page_names_the_cause(desk, run_agent):
    relayer = IfaRelayer(desk)
    relayer.update(age=60)
    rules = desk.rules(1, defaults={"heartbeat": "70s", "stale_factor": 1.1})
    rules["oracles"]["o"]["relayer_poll"] = "1h"
    agent = run_agent(rules)
    eventually(lambda: agent.metric("relayer_nonce") == 1)
    relayer.behind_a_gap()
    eventually(lambda: relayer.rpc("evm_mine") and desk.pages())
    assert "nonce gap" in desk.pagerduty.bodies()[0]["payload"]["custom_details"]["likely_cause"]


def test_a_look_that_hangs_holds_up_no_page(desk, proxy, run_agent):
    desk.publish(0, age=60)
    proxy.fault = lambda method, params: time.sleep(60) if "Count" in method else None
    agent = run_agent(desk.rules(1, proxy.url, {"timeout": "60s"}))
    eventually(lambda: "eth_getTransactionCount" in proxy.methods())
    desk.publish(0, price="0.9")
    eventually(desk.pages)
    assert agent.metric("oracle_check_off", check="RELAYER_FAILING") == 1
