"""The real process never stops watching in silence."""

import asyncio
import json
import signal
import subprocess
import time
from pathlib import Path

from oracle_watchdog.agent.service import running
from oracle_watchdog.config.process import process_settings
from oracle_watchdog.demo.contracts import ifa_update
from tests.support.process import COMMAND, cli, eventually, get
from tests.support.rules import rulebook, write_rules
from tests.support.servers import Reply, rpc_error


def test_reloads_in_quick_succession_stop_no_chain(desk, run_agent):
    desk.publish(0)
    rules = desk.rules(1)
    for name in ("second", "third"):
        rules["chains"][name] = dict(rules["chains"]["local"])
        rules["oracles"][name] = json.loads(json.dumps(rules["oracles"]["o"])) | {"chain": name}
    agent = run_agent(rules)
    for _ in range(10):
        agent.process.send_signal(signal.SIGHUP)
        time.sleep(0.02)
    desk.publish(0, price="0.97")
    eventually(lambda: len(desk.pages()) == 3)
    agent.process.terminate()
    assert agent.process.wait(40) == 0


def holds_sighup_back(pid):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    masks = [line.split()[1] for line in lines if line.startswith(("SigBlk", "SigCgt"))]
    return any(int(mask, 16) & 1 for mask in masks)


def test_a_reload_during_start_up_does_not_kill(desk, tmp_path, cleanup):
    desk.publish(0, price="0.97")
    command = [*COMMAND, "run", write_rules(tmp_path / "r.yaml", desk.rules(1)), "--listen=0"]
    agent = subprocess.Popen(command, cwd=tmp_path)
    cleanup.callback(agent.kill)
    eventually(lambda: holds_sighup_back(agent.pid))
    agent.send_signal(signal.SIGHUP)
    eventually(lambda: desk.pages() or agent.poll())
    assert agent.poll() is None


def test_a_provider_that_serves_no_logs_is_blind(desk, proxy, run_agent):
    desk.publish(0)
    proxy.fault = lambda m, _: rpc_error(200, -32601, "no") if m == "eth_getLogs" else None
    agent = run_agent(desk.rules(1, proxy.url, {"blind_after": "1s"}))
    eventually(lambda: desk.pages() == ["trigger BLIND/local"])
    (feed,) = agent.json("/api/v1/feeds")
    assert (feed["status"], "JUMP" in feed["checks_off"]) == ("unknown", True)
    assert agent.metric("feed_blind") == 1
    assert cli("check", agent.rules).returncode == 1


def test_a_chain_three_minutes_behind_the_host_is_not_halted(desk, run_agent):
    anvil, behind = desk.chain.anvil, int(time.time()) - 180
    anvil.rpc("evm_setTime", behind)
    anvil.rpc("evm_setIntervalMining", 1)
    desk.chain.send(ifa_update(desk.contract, "F0", "0.97", behind))
    rules = desk.rules(1, chain={"max_head_age": "2m", "blind_after": "1s"})
    rules["defaults"]["heartbeat"] = "2m"
    agent = run_agent(rules)
    eventually(lambda: sorted(desk.pages()) == ["trigger BLIND/local", "trigger DEPEG/o:F0"])
    assert agent.open_alerts() == {"BLIND local", "DEPEG o:F0"}
    alerts = json.loads(cli("check", agent.rules, "--json").stdout)["alerts"]
    assert [alert["kind"] for alert in alerts] == ["DEPEG", "BLIND"]
    assert "host's clock" in alerts[1]["summary"]


def test_the_ping_stops_while_the_only_pager_refuses(desk, serve, run_agent):
    desk.publish(0)
    switch = serve()
    rules = desk.rules(1, heartbeat_url=switch.url, heartbeat_interval="100ms")
    del rules["receivers"]["ops"]
    agent = run_agent(rules)
    eventually(lambda: switch.requests)
    working, desk.pagerduty.answer = desk.pagerduty.answer, lambda request: Reply(403)
    desk.publish(0, price="0.97")
    eventually(lambda: len(desk.pagerduty.requests) > 1)
    pings = len(switch.requests)
    agent.wait_polls(5)
    assert len(switch.requests) == pings
    desk.pagerduty.answer = working
    eventually(lambda: len(switch.requests) > pings)


async def test_a_poll_that_hangs_ends_and_a_loop_that_stops_shows(desk, tmp_path):
    desk.publish(0)
    quick = {"timeout": "500ms", "down_after": "1s", "blind_after": "1s"}
    settings = process_settings({}, listen="127.0.0.1:0", state=tmp_path / "state.db")
    async with running(rulebook(desk.rules(1, chain=quick)), settings, print) as (agent, url):
        port, (watcher,) = int(url.rpartition(":")[2]), agent.view().watchers
        watcher.reader.snapshot = lambda *arguments: asyncio.Event().wait()
        await asyncio.to_thread(eventually, lambda: "trigger RPC_DOWN/local" in desk.pages())
        watcher.poll = asyncio.Event().wait
        await asyncio.to_thread(eventually, lambda: get(port, "/healthz")[0] == 503)
        assert agent.view().health()["stalled"] == ["poll local"]
        assert "trigger BLIND/local" in desk.pages()


def test_check_sees_a_feed_go_stale_on_a_chain_that_makes_blocks_only_on_demand(desk, tmp_path):
    then = int(time.time()) - 600
    desk.chain.anvil.rpc("evm_setTime", then)
    desk.chain.send(ifa_update(desk.contract, "F0", 1, then))
    rules = write_rules(tmp_path / "r.yaml", desk.rules(1, defaults={"heartbeat": "1m"}))
    alerts = json.loads(cli("check", rules, "--json").stdout)["alerts"]
    assert [alert["kind"] for alert in alerts] == ["STALE"]
