import json
import os
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlencode

import pytest

from tests.support.browser import chromium, emulate
from tests.support.process import cli, eventually, get
from tests.support.rules import http_source
from tests.support.servers import HANG_UP

ODD_NAME = "<img src=x>'\"$(touch${IFS}ran)`;&#[a]*" + "W" * 60


@pytest.fixture
def browser():
    with chromium() as started:
        yield started


def text(browser, selector="body"):
    return browser.execute_script(f"return document.querySelector('{selector}').innerText")


def test_it_is_linked_shows_the_fault_and_never_looks_healthy_while_blind(
    desk, proxy, serve, run_agent, browser
):
    desk.publish(0, 1)
    source = http_source(serve(lambda request: {"price": "1"}).url, name="venue")
    agent = run_agent(desk.rules(2, proxy.url, references={"F1": {"sources": [source]}}))
    desk.publish(1, price="0.994")
    eventually(lambda: desk.slack.bodies() and desk.pagerduty.bodies())
    link = desk.pagerduty.bodies()[0]["links"][-1]["href"]
    assert link == f"http://127.0.0.1:{agent.port}/feed?subject=o:F1"
    assert f"<{link}|Feed>" in json.dumps(desk.slack.bodies()[0])

    browser.get(f"http://127.0.0.1:{agent.port}/")
    assert link in browser.execute_script("return [...document.links].map(a => a.href)")
    browser.get(link)
    drawn = "return ['.price', '.reference', '.lane i'].every(s => document.querySelector(s))"
    eventually(lambda: browser.execute_script(drawn))
    checks = " ".join(text(browser, "#checks").split())
    assert checks.startswith("DEPEG warning") and "distance 0.6%" in checks
    assert "STALE healthy age" in checks and "venue" in text(browser)

    proxy.fault = lambda method, params: HANG_UP
    eventually(lambda: "has not been read lately" in text(browser))
    assert "healthy" not in text(browser, "#checks")
    agent.kill()
    eventually(lambda: "has not answered" in text(browser))


def test_it_fits_both_widths_and_its_command_silences_only_that_feed(
    desk, run_agent, browser, tmp_path
):
    rules = desk.rules(1)
    rules["oracles"]["o"]["feeds"] |= {ODD_NAME: {}, ODD_NAME.replace("[a]*", "ab"): {}}
    desk.publish(0)
    agent = run_agent(rules)
    for subject in ("o:F0", f"o:{ODD_NAME}"):
        for width, scheme in ((1280, "light"), (360, "dark")):
            emulate(browser, width, 800, scheme)
            url = f"http://127.0.0.1:{agent.port}/feed?{urlencode({'subject': subject})}"
            browser.get(url)
            assert text(browser, "h1") == subject
            assert browser.execute_script("return document.documentElement.scrollWidth") == width
            assert browser.execute_script("return document.querySelector('img, [src]')") is None

    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = ["sh", "-c", text(browser, "#silence")]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"PATH": path}, check=True)
    assert not (tmp_path / "ran").exists()
    muted = eventually(lambda: [a for a in agent.json("/api/v1/alerts") if a["muted_by"]])
    assert [alert["subject"] for alert in muted] == [f"o:{ODD_NAME}"]


def test_incidents_and_the_report_outlive_a_kill_and_bad_queries_are_named(desk, run_agent):
    desk.publish(0, 1)
    agent = run_agent(desk.rules(2, external_url="https://watchdog.test/a/"))
    for price, count in (("0.99", 1), (1, 0)):
        desk.publish(1, price=price)
        eventually(lambda count=count: len(agent.open_alerts()) == count)

    def report():
        return json.loads(cli("report", "--state", agent.state, "--json").stdout)["feeds"]

    eventually(lambda: report()[1]["updates"] >= 2)
    assert [(row["fresh_ratio"], row["incidents"]) for row in report()] == [("1", 0), ("1", 1)]
    assert "https://watchdog.test/a/feed?subject=o:F1" in json.dumps(desk.slack.bodies())
    agent.kill()
    eventually(lambda: report()[0]["unwatched_seconds"] >= 3)

    (incident,) = agent.start().json("/api/v1/incidents")
    assert (incident["subject"], incident["status"]) == ("o:F1", "resolved")
    assert agent.json("/api/v1/incidents?subject=o:F0") == []
    status, page = get(agent.port, "/feed?subject=o:F1%3Cb%3E")
    assert status == 404 and "o:F1&lt;b&gt;" in page and 'href="feed?subject=o:F1"' in page
    assert agent.status("/feed") == 404
    assert agent.status("/feed?subject=o:F1&last=soon") == 400
    assert agent.status("/feed?subject=o:F1&last=99999d") in (200, 400)
