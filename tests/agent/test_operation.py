"""Restarts, signals, disks and secrets."""

import asyncio
import json
import os
import resource
import signal
import subprocess
from contextlib import suppress

import pytest

from oracle_watchdog.agent.service import running
from oracle_watchdog.agent.supervisor import Supervisor
from oracle_watchdog.clock import Clock
from oracle_watchdog.config.process import process_settings
from tests.support.desk import ROUTING_KEY
from tests.support.process import COMMAND, cli, eventually, get
from tests.support.programs import missing
from tests.support.rules import http_source, rulebook, write_rules
from tests.support.servers import Reply, rpc_error


def settled(agent):
    agent.wait_polls()
    eventually(lambda: agent.metric("outbox_messages") == 0)


def test_a_kill_neither_repeats_a_page_nor_loses_its_resolve(desk, run_agent):
    desk.publish(0, age=5000)
    agent = run_agent(desk.rules(1))
    settled(agent)
    agent.kill()
    settled(agent.start())
    agent.kill()
    desk.publish(0)
    settled(agent.start())
    assert desk.pages() == ["trigger STALE/o:F0", "resolve STALE/o:F0"]


def test_what_fired_and_cleared_while_a_receiver_was_down_arrives_in_order(desk, run_agent):
    desk.pagerduty.answer = lambda request: Reply(503)
    desk.publish(0, age=5000)
    agent = run_agent(desk.rules(1))
    eventually(desk.chat)
    desk.publish(0)
    eventually(lambda: len(desk.chat()) == 2)
    agent.kill()
    desk.pagerduty.answer = lambda request: Reply(202)
    settled(agent.start())
    assert desk.pages() == ["trigger STALE/o:F0", "resolve STALE/o:F0"]


def test_a_spike_while_the_agent_was_dead_is_found_from_its_cursor(desk, run_agent):
    desk.publish(0, age=9)
    agent = run_agent(desk.rules(1))
    agent.wait_polls()
    agent.kill()
    desk.publish(0, price=50, age=1)
    desk.publish(0)
    desk.chain.anvil.rpc("anvil_mine", 100, 0)
    settled(agent.start())
    assert desk.pages()[0] == "trigger JUMP/o:F0"


def test_a_reload_keeps_alerts_resolves_removed_feeds_and_survives_a_bad_file(desk, run_agent):
    desk.publish(0, 1, age=5000)
    agent = run_agent(desk.rules(2))
    settled(agent)
    agent.rules.write_text("chains: [")
    agent.process.send_signal(signal.SIGHUP)
    eventually(lambda: agent.metric("config_last_reload_successful") == 0)
    assert len(agent.open_alerts()) == 2

    write_rules(agent.rules, desk.rules(1))
    agent.process.send_signal(signal.SIGHUP)
    eventually(lambda: len(desk.chat()) == 3)
    settled(agent)
    assert desk.pages()[2:] == ["resolve STALE/o:F1"]
    assert "removed from the rules" in desk.chat()[2]
    assert agent.metric("config_last_reload_successful") == 1
    assert agent.metric("feed_price", feed="F1") is None


def test_a_receiver_removed_by_a_reload_still_gets_its_resolve(desk, run_agent):
    desk.publish(0, age=5000)
    desk.publish(1)
    agent = run_agent(desk.rules(2))
    settled(agent)
    write_rules(agent.rules, desk.rules(2, receivers={}))
    agent.process.send_signal(signal.SIGHUP)
    eventually(lambda: "reloaded" in agent.log())
    desk.publish(1, price="0.99")
    desk.publish(0)
    eventually(lambda: len(desk.pages()) == 2)
    assert desk.pages() == ["trigger STALE/o:F0", "resolve STALE/o:F0"]


def test_sigterm_exits_cleanly_with_a_dead_receiver_and_keeps_its_messages(desk, run_agent):
    desk.pagerduty.answer = lambda request: Reply(503)
    desk.publish(0, age=5000)
    agent = run_agent(desk.rules(1))
    second = cli("run", agent.rules, "--state", agent.state, "--listen", "127.0.0.1:0")
    assert (second.returncode, "in use by another agent" in second.stderr) == (3, True)
    agent.process.terminate()
    assert agent.process.wait(40) == 0
    assert "Traceback" not in agent.log()
    desk.pagerduty.answer = lambda request: Reply(202)
    settled(agent.start())
    assert desk.pages() == ["trigger STALE/o:F0"]


def test_when_nothing_can_be_written_alerts_go_out_and_the_state_catches_up(desk, run_agent):
    if not hasattr(resource, "prlimit"):
        missing("Linux's prlimit")
    desk.publish(0)
    agent = run_agent(desk.rules(1))
    unlimited = resource.RLIM_INFINITY
    resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE, (1, unlimited))
    desk.publish(0, price="0.99")
    eventually(lambda: len(desk.pages()) == 2)
    assert sorted(desk.pages()) == ["trigger DEPEG/o:F0", "trigger STATE_FAILED/state-file"]
    resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    eventually(lambda: len(desk.pages()) == 3)
    settled(agent)
    agent.kill()
    settled(agent.start())
    assert desk.pages()[2:] == ["resolve STATE_FAILED/state-file"]


def test_secrets_appear_nowhere_and_outside_text_stays_text(desk, serve, run_agent):
    secrets = ["RpcK3yInThePath", "QueryK3y99", "W3bhookSecret", ROUTING_KEY]
    hostile = "\x1b[2J <script>alert(1)</script> <!channel>"
    echo = serve(lambda request: rpc_error(401, -1, f"bad {request.path} {hostile}"))
    desk.slack.answer = lambda request: Reply(400, f"no {request.path}")
    references = {
        "F0": {"down_after": 0, "sources": [http_source(f"{echo.url}/p?key={secrets[1]}")]}
    }
    rules = desk.rules(1, f"{echo.url}/v2/{secrets[0]}", {"down_after": 0}, references=references)
    agent = run_agent(rules, ready=False)
    eventually(lambda: len(desk.pages()) >= 3)
    shown = [get(agent.port, path)[1] for path in ("/", "/metrics", "/api/v1/alerts", "/readyz")]
    stored = [path.read_bytes().decode("latin-1") for path in agent.state.parent.glob("agent.db*")]
    payloads = json.dumps([body.get("payload") for body in desk.pagerduty.bodies()])
    check = cli("check", agent.rules)
    for text in (
        *shown,
        *stored,
        payloads,
        agent.log(),
        json.dumps(agent.transitions()),
        check.stdout,
        check.stderr,
    ):
        assert not [secret for secret in secrets if secret in text]
    assert "&lt;script&gt;alert" in shown[0]
    assert "\x1b" not in agent.log() + check.stdout + check.stderr


async def test_a_crashed_task_is_restarted_and_named():
    supervisor, runs, again = Supervisor(Clock()), [], asyncio.Event()

    async def loop():
        runs.append(1)
        if len(runs) == 1:
            raise KeyError
        again.set()

    supervisor.start("poll base", loop)
    await asyncio.wait_for(again.wait(), 40)
    assert (supervisor.restarts, supervisor.crashing()) == ({"poll base": 1}, ["poll base"])
    await supervisor.stop()


def test_a_stuck_stdout_stops_neither_the_paging_nor_the_exit(desk, tmp_path, cleanup):
    unread, pipe = os.pipe()
    for descriptor in (unread, pipe):
        cleanup.callback(os.close, descriptor)
    os.set_blocking(pipe, False)
    with suppress(BlockingIOError):
        while os.write(pipe, b"x"):
            pass
    os.set_blocking(pipe, True)
    desk.publish(0, age=5000)
    command = [*COMMAND, "run", write_rules(tmp_path / "r.yaml", desk.rules(1)), "--listen=0"]
    agent = subprocess.Popen(command, stdout=pipe, stderr=pipe, cwd=tmp_path)
    cleanup.callback(agent.kill)
    eventually(desk.pages)
    agent.terminate()
    assert agent.wait(40) == 0


@pytest.mark.parametrize("has_state", [False, True])
def test_it_starts_and_pages_when_nothing_can_be_written(desk, run_agent, cleanup, has_state):
    desk.publish(0)
    earlier = run_agent(desk.rules(1))
    earlier.process.terminate()
    earlier.process.wait()
    if not has_state:
        earlier.state.unlink()
    desk.publish(0, price="0.99")
    limited = ["sh", "-c", 'ulimit -f 0 && exec "$@"', "sh", *COMMAND, "run", earlier.rules]
    agent = subprocess.Popen([*limited, "--listen=0", "--state", earlier.state])
    cleanup.callback(agent.kill)
    eventually(lambda: len(desk.pages()) == 2 or agent.poll())
    assert sorted(desk.pages()) == ["trigger DEPEG/o:F0", "trigger STATE_FAILED/state-file"]


async def test_a_crashed_task_shows_in_healthz(desk, tmp_path):
    async def crash():
        raise KeyError

    desk.publish(0)
    settings = process_settings({}, listen="127.0.0.1:0", state=tmp_path / "state.db")
    async with running(rulebook(desk.rules(1)), settings, print) as (agent, url):
        port = int(url.rpartition(":")[2])
        assert (await asyncio.to_thread(get, port, "/healthz"))[0] == 200
        agent.supervisor.start("doomed", crash)
        status, body = await asyncio.to_thread(get, port, "/healthz")
    assert (status, json.loads(body)["crashing"]) == (503, ["doomed"])
