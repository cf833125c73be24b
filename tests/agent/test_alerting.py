"""The real process, from anvil to loopback receivers."""

import time

from tests.support.process import cli, eventually
from tests.support.rules import http_source
from tests.support.servers import HANG_UP, Reply, acknowledge


def test_a_feed_in_the_middle_goes_stale_and_recovers(desk, run_agent):
    desk.publish(0, 2)
    desk.publish(1, age=5000)
    agent = run_agent(desk.rules())
    eventually(lambda: desk.pages() and desk.chat())
    assert agent.open_alerts() == {"STALE o:F1"}
    assert agent.metric("alert_firing", kind="STALE", subject="o:F1", severity="critical") == 1
    assert agent.metric("feed_price", chain="local", oracle="o", feed="F1") == 1
    assert agent.json("/api/v1/feeds")[1]["age_seconds"] >= 5000
    runbook = desk.pagerduty.bodies()[0]["links"][0]["href"]
    assert runbook == f"http://127.0.0.1:{agent.port}/runbook#stale"
    assert agent.status("/runbook") == 200

    desk.publish(1)
    eventually(lambda: len(desk.pages()) == len(desk.chat()) == 2)
    assert desk.pages() == ["trigger STALE/o:F1", "resolve STALE/o:F1"]
    assert [line["status"] for line in agent.transitions()] == ["firing", "resolved"]
    assert agent.metric("alert_firing") is None


def test_deadlines_are_met_however_long_the_poll_and_a_hung_venue_delays_nothing(
    desk, serve, run_agent
):
    desk.publish(0, age=4310)
    desk.publish(1, age=400)
    hung, market = serve(lambda request: time.sleep(100)), serve(lambda request: {"price": 1.004})
    references = {
        "F0": {"sources": [http_source(hung.url)]},
        "F1": {"sources": [http_source(market.url)]},
    }
    rules = desk.rules(2, chain={"poll": "30m"}, references=references)
    rules["defaults"] |= {"deviation": "0.1%", "delay_hold": "2s"}
    run_agent(rules)
    eventually(lambda: len(desk.pages()) == 2)
    assert sorted(desk.pages()) == ["trigger DELAYED/o:F1", "trigger STALE/o:F0"]


def test_a_websocket_wakes_the_poller_and_a_dead_one_costs_nothing(desk, run_agent):
    desk.publish(0)
    live = {"poll": "30m", "ws": desk.chain.anvil.url.replace("http", "ws")}
    agents = [
        run_agent(desk.rules(1, chain=chain, receivers={}), name=name)
        for name, chain in (("live", live), ("dead", {"ws": "ws://127.0.0.1:1"}))
    ]
    desk.publish(0, price="0.99")
    assert eventually(lambda: all(agent.open_alerts() == {"DEPEG o:F0"} for agent in agents))


def test_forty_feeds_that_stop_within_seconds_are_one_page_that_names_the_relayer(desk, run_agent):
    for wave in range(4):
        desk.publish(*range(wave * 10, wave * 10 + 10), age=4310 - wave)
    agent = run_agent(desk.rules(40))
    eventually(lambda: len(agent.open_alerts()) == 40 and desk.chat() and desk.pages())
    agent.wait_polls()
    assert desk.pages() == ["trigger STALE/o:*"]
    assert len(desk.chat()) == 1
    page = desk.pagerduty.bodies()[0]["payload"]
    assert (
        f"The relayer: 40 of 40 feeds of o are overdue. Relayer {desk.chain.relayer}"
        in page["summary"]
    )
    assert len(page["custom_details"]["feeds"]) == 40


def test_a_halt_is_one_page_and_a_feed_that_outlasts_it_pages_afterwards(desk, run_agent):
    desk.publish(0, 1, age=5000)
    time.sleep(3)
    agent = run_agent(desk.rules(2, chain={"max_head_age": "3s", "recovery_grace": "1s"}))
    eventually(lambda: len(agent.open_alerts()) == 3 and desk.pages())
    assert [alert["muted_by"] for alert in agent.json("/api/v1/alerts")] == [None, "chain", "chain"]
    eventually(lambda: desk.publish(0) or len(desk.pages()) >= 3)
    assert desk.pages()[:3] == [
        "trigger CHAIN_HALTED/local",
        "resolve CHAIN_HALTED/local",
        "trigger STALE/o:F1",
    ]


def test_a_silence_acts_on_the_running_agent_and_a_lasting_fault_is_sent_after_it(desk, run_agent):
    desk.publish(0, 1)
    agent = run_agent(desk.rules(2))
    cli("silence", "add", "--subject=o:F0", "--for=1h", "--state", agent.state)
    desk.publish(0, 1, price="0.99")
    eventually(desk.pages)
    agent.wait_polls()
    assert desk.pages() == ["trigger DEPEG/o:F1"]
    cli("silence", "add", "--kind=DEPEG", "--for=3s", "--state", agent.state)
    cli("silence", "remove", 1, "--state", agent.state)
    eventually(lambda: "trigger DEPEG/o:F0" in desk.pages())


def test_a_refusal_is_counted_and_reported_through_the_other_receiver(desk, run_agent):
    desk.slack.queue.append(Reply(400, "invalid_payload"))
    desk.publish(0, age=5000)
    agent = run_agent(desk.rules(1))
    eventually(lambda: len(desk.pages()) == 2)
    assert sorted(desk.pages()) == ["trigger DELIVERY_FAILED/ops", "trigger STALE/o:F0"]
    assert agent.metric("deliveries_total", receiver="ops", outcome="refused") == 1
    desk.publish(0)
    eventually(lambda: "resolve DELIVERY_FAILED/ops" in desk.pages())


def test_a_deleted_channel_is_retried_and_soon_reported_through_the_other_receiver(desk, run_agent):
    desk.slack.answer = lambda request: Reply(410, "channel_is_archived")
    desk.publish(0, age=5000)
    agent = run_agent(desk.rules(1))
    eventually(lambda: "trigger DELIVERY_FAILED/ops" in desk.pages())
    assert agent.metric("deliveries_total", receiver="ops", outcome="refused") == 0


def test_without_rpc_readiness_and_the_heartbeat_stop_and_nothing_resolves(
    desk, proxy, serve, run_agent
):
    desk.publish(0, price="0.99")
    switch = serve()
    agent = run_agent(
        desk.rules(
            1, proxy.url, {"down_after": "1s"}, heartbeat_url=switch.url, heartbeat_interval="100ms"
        )
    )
    eventually(lambda: switch.requests)
    proxy.fault = lambda method, params: HANG_UP
    eventually(lambda: agent.status("/readyz") == 503 and "trigger RPC_DOWN/local" in desk.pages())
    agent.wait_polls()
    pings = len(switch.requests)
    agent.wait_polls(5)
    assert len(switch.requests) == pings
    assert agent.status("/healthz") == 200
    assert agent.open_alerts() == {"DEPEG o:F0", "RPC_DOWN local"}
    proxy.fault = lambda method, params: None
    eventually(lambda: len(switch.requests) > pings and "resolve RPC_DOWN/local" in desk.pages())


def test_each_source_exports_its_price_age_weight_and_why_it_was_dropped(desk, serve, run_agent):
    venue, quotes = serve(lambda request: {"price": request.path[1:]}), {"a": 1, "b": 1, "c": 0.65}
    sources = [http_source(f"{venue.url}/{price}", name=name) for name, price in quotes.items()]
    desk.publish(0)
    agent = run_agent(desk.rules(1, references={"F0": {"flash": 0, "sources": sources}}))
    eventually(lambda: agent.metric("source_up") == 3)
    assert agent.metric("source_dropped") == agent.metric("source_dropped", reason="outlier") == 1
    assert agent.metric("source_price", source="c") == 0.65
    assert agent.metric("source_weight", source="c") < agent.metric("source_weight", source="a")
    assert agent.metric("source_age_seconds", source="c") >= 0


def test_the_ping_stops_while_the_only_pager_refuses_and_the_page_outlives_a_kill(
    desk, serve, run_agent
):
    switch = serve()
    rules = desk.rules(1, heartbeat_url=switch.url, heartbeat_interval="100ms")
    del rules["receivers"]["ops"]
    desk.pagerduty.answer = lambda request: Reply(403, "Forbidden")
    desk.publish(0)
    agent = run_agent(rules)
    eventually(lambda: switch.requests)
    desk.publish(0, price="0.97")
    eventually(lambda: len(desk.pagerduty.requests) >= 2)
    pings = len(switch.requests)
    agent.wait_polls(5)
    agent.kill()
    agent.start().wait_polls()
    assert len(switch.requests) == pings
    desk.pagerduty.answer = acknowledge
    eventually(lambda: len(switch.requests) > pings)
    assert desk.pages() == ["trigger DEPEG/o:F0"]


def test_a_slide_rings_again_under_a_new_key_and_a_restart_does_not(desk, run_agent):
    desk.publish(0, price="0.975")
    agent = run_agent(desk.rules(1))
    eventually(lambda: agent.metric("deliveries_total", receiver="oncall", outcome="sent"))
    agent.kill()
    agent.start().wait_polls()
    desk.publish(0, price="0.30")
    eventually(lambda: len(desk.pages()) == 3)
    agent.wait_polls()
    assert desk.pages() == [
        "trigger DEPEG/o:F0",
        "trigger DEPEG/o:F0#size-1",
        "resolve DEPEG/o:F0",
    ]
    assert sum(line["page"] for line in agent.transitions()) == 2
