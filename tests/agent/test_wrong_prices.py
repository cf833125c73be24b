"""Wrong prices and true moves, from the chain and the venues to the pager, at default settings."""

import signal

import pytest

from tests.support.process import eventually
from tests.support.rules import http_source


@pytest.fixture
def market(desk, serve, run_agent):
    def start(**reference):
        venue = serve(lambda request: {"price": venue.price})
        venue.price = "3000"
        desk.publish(0, price=3000, age=20)
        sources = [http_source(f"{venue.url}/{n}") for n in range(3)]
        rules = desk.rules(1, references={"F0": {"sources": sources, **reference}})
        rules["oracles"]["o"]["feeds"] = {"F0": {"deviation": "0.5%", "clear_after": "90m"}}
        rules["receivers"]["oncall"]["min_severity"] = "critical"
        agent = run_agent(rules)
        eventually(lambda: agent.metric("reference_up"))
        agent.wait_polls()
        return venue, agent

    return start


def test_a_jump_brings_the_next_quote_forward(desk, market):
    venue, _ = market(poll="1m")
    asked = len(venue.requests)
    desk.publish(0, price=3750)
    eventually(desk.pages)
    (asked_before, *_), (asked_again, *_) = venue.requests[:asked], venue.requests[asked:]
    assert asked_again.time - asked_before.time < 50


def test_an_oracle_that_follows_a_crash_wakes_nobody_even_across_a_reload(desk, market):
    venue, agent = market()
    venue.price = "2550"
    agent.process.send_signal(signal.SIGHUP)
    agent.wait_polls(5)
    desk.publish(0, price=2550)
    eventually(lambda: any("market agrees" in text for text in map(str, desk.slack.bodies())))
    agent.wait_polls(5)
    assert desk.pages() == []


def test_a_jump_that_waits_for_a_quote_survives_a_kill(desk, market):
    _, agent = market(poll="10m")
    desk.publish(0, price=3750, age=1)
    desk.publish(0, price=3000)
    agent.wait_polls(5)
    assert desk.pages() == []
    agent.kill()
    desk.chain.anvil.rpc("anvil_mine", 10, 1)
    agent.start()
    eventually(desk.pages)
    assert "JUMP o:F0" in agent.open_alerts()
