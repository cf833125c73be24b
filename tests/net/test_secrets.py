import html
import json
from base64 import b64encode
from urllib.parse import quote, quote_plus

import pytest

from oracle_watchdog import redact
from oracle_watchdog.config.process import process_settings
from oracle_watchdog.errors import InputError
from oracle_watchdog.rulebook.load import load
from tests.support.desk import ROUTING_KEY
from tests.support.process import eventually, get
from tests.support.rules import ADDRESS, NOWHERE, http_source, rulebook, rules_for, write_rules
from tests.support.servers import Reply

TOKEN = "tk/9f+Qz&7=Lm41"
LOGIN = b64encode(b"alice:s3cr?t>>pw").decode()
ORACLE = {"type": "ifa", "address": ADDRESS, "feeds": {"X": {"heartbeat": 60}}}
ECHOES = {
    "plain": str,
    "url": lambda text: quote(text, safe=""),
    "url twice": lambda text: quote(quote(text, safe="")),
    "form": quote_plus,
    "php": lambda text: json.dumps(text)[1:-1].replace("/", "\\/"),
    "gson": lambda text: text.replace("=", "\\u003d").replace("&", "\\u0026"),
    "html": html.escape,
}


@pytest.fixture(autouse=True)
def _no_earlier_secrets(monkeypatch):
    monkeypatch.setattr(redact, "_secrets", redact._Secrets())


@pytest.mark.parametrize("echo", ECHOES.values(), ids=ECHOES)
@pytest.mark.parametrize(
    ("source", "secret"),
    [
        (http_source(headers={"Authorization": f"Bearer {TOKEN}"}), TOKEN),
        (http_source(headers={"X-Api-Key": TOKEN}), TOKEN),
        (http_source(headers={"Cookie": "theme=dark; session=Ab12Cd34Ef"}), "Ab12Cd34Ef"),
        (http_source(headers={"Authorization": f"Basic {LOGIN}"}), "s3cr?t>>pw"),
        (http_source("http://alice:s3cr%3Ft%3E%3Epw@127.0.0.1:1"), LOGIN),
        (http_source(f"{NOWHERE}/?key={quote(TOKEN, safe='')}"), TOKEN),
    ],
)
def test_a_secret_is_masked_however_it_is_escaped(source, secret, echo):
    rulebook(rules_for(NOWHERE, ORACLE, references={"r": {"sources": [source]}}))
    assert redact.redact(f"refused {echo(secret)} at 5%") == "refused *** at 5%"


def test_a_secret_that_the_server_cut_short_is_masked():
    redact.register(f"Bearer {TOKEN}")
    assert redact.redact(f"bad token {TOKEN[:13]}...") == "bad token ***..."


def test_an_echoed_secret_reaches_no_message_page_log_or_state_file(desk, serve, run_agent):
    venue = serve(
        lambda request: Reply(401, {"error": request.headers["Authorization"].split()[1]})
    )
    sources = [
        http_source(venue.url, headers={"Authorization": f"Bearer {TOKEN}"}),
        http_source(venue.url.replace("//", "//alice:s3cr%3Ft%3E%3Epw@")),
    ]
    rules = desk.rules(1, references={"r": {"sources": sources, "down_after": "1s"}})
    rules["oracles"]["o"]["feeds"]["F0"]["reference"] = "r"
    desk.publish(0)
    agent = run_agent(rules)
    eventually(lambda: "HTTP 401" in str(desk.slack.bodies()))
    routes = ("/", "/api/v1/alerts", "/api/v1/feeds", "/metrics")
    shown = [get(agent.port, route)[1] for route in routes]
    stored = [file.read_bytes() for file in agent.state.parent.glob("agent.[deo]*")]
    everything = str([shown, stored, desk.slack.bodies(), desk.pagerduty.bodies()])
    assert "***" in everything
    assert "Lm41" not in everything
    assert LOGIN[:12] not in everything


@pytest.mark.parametrize("comment", ["  # production", " #production", "\t# a", "# after a quote"])
@pytest.mark.parametrize(
    ("receiver", "value"),
    [
        ({"type": "pagerduty", "routing_key": "${X}"}, ROUTING_KEY),
        ({"type": "slack", "url": "${X}"}, f"{NOWHERE}/W3bhookSecret"),
        ({"type": "apprise", "url": "json://127.0.0.1:1/${X}"}, "W3bhookSecret"),
        ({"type": "slack", "url": NOWHERE, "subjects": "${X}"}, "o:*"),
    ],
)
def test_a_variable_with_a_comment_is_refused_unshown(tmp_path, receiver, value, comment):
    rules = write_rules(tmp_path / "r.yaml", rules_for(NOWHERE, ORACLE, receivers={"r": receiver}))
    assert load([rules], {"X": value})
    with pytest.raises(InputError, match=r"r.yaml:\d+: X has a # comment[^\n]*$") as refusal:
        load([rules], {"X": value + comment})
    assert value not in str(refusal.value)


def test_a_state_path_with_a_comment_is_refused():
    with pytest.raises(InputError, match="ORACLE_WATCHDOG_STATE has a # comment"):
        process_settings({"ORACLE_WATCHDOG_STATE": "state.db  # keep"})
