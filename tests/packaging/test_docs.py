"""What is generated, and what the docs claim, stays true to the code."""

import re

import pytest
import yaml

from oracle_watchdog.core.alerts import Kind
from oracle_watchdog.demo.anvil import NPM_PACKAGE
from oracle_watchdog.oracles import runbook
from oracle_watchdog.rulebook.load import load
from oracle_watchdog.web.metrics import AGENT_METRICS, FEED_METRICS
from oracle_watchdog.web.protocol_metrics import PROTOCOL_METRICS
from scripts.generate import MARKED, compiled_contracts, generated
from scripts.reference_tables import TABLES
from tests.support.programs import ROOT, npm_package, program
from tests.support.rules import ADDRESS, write_rules

PAGES = {path: path.read_text() for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
EXAMPLES = [
    pytest.param(block, id=f"{path.stem}-{number}")
    for path, text in PAGES.items()
    for number, block in enumerate(re.findall(r"```yaml\n(.*?)```", text, re.DOTALL))
]


def test_generated_files_are_current():
    outdated = [path.name for path, text in generated().items() if path.read_text() != text]
    assert not outdated, "run `make generated`"
    assert {match[2] for text in PAGES.values() for match in MARKED.finditer(text)} == set(TABLES)


def test_the_shipped_contracts_match_their_source():
    program("node"), npm_package("solc")
    assert compiled_contracts() == (ROOT / "watchdog/demo/StandIns.json").read_text()


def test_the_demo_fetches_the_anvil_that_is_tested():
    assert '"{}": "{}"'.format(*NPM_PACKAGE.rsplit("@", 1)) in (ROOT / "package.json").read_text()


def test_every_kind_has_a_row_and_a_runbook():
    rows = re.findall(r"(?m)^\| \[(\w+)\]", PAGES[ROOT / "docs/alerts.md"])
    assert rows == list(Kind) == list(runbook())


@pytest.mark.parametrize("example", EXAMPLES)
def test_every_rules_example_loads(example, tmp_path):
    """A fragment is given the chain and oracle that it leaves out."""
    given = yaml.safe_load(example)
    oracle = {"type": "ifa", "chain": "base", "address": ADDRESS, "feeds": {"X": {"heartbeat": 60}}}
    rest = {"chains": {"base": {"rpc": "http://node.test"}}, "oracles": {"ifa": oracle}}
    rest = {"version": 1} | {
        section: value for section, value in rest.items() if section not in given
    }
    (tmp_path / "example.yaml").write_text(example)
    variables = dict.fromkeys(re.findall(r"\$\{(\w+)\}", example), "https://x.test/value")
    assert load(
        [tmp_path / "example.yaml", write_rules(tmp_path / "rest.yaml", rest)], variables
    ).feeds()


def test_links_and_metric_names_lead_somewhere():
    metrics = {spec.name for spec in (*FEED_METRICS, *AGENT_METRICS, *PROTOCOL_METRICS)}
    texts = [*PAGES.values(), (ROOT / "dashboards/prometheus/rules.yml").read_text()]
    assert {
        name for text in texts for name in re.findall(r"oracle_watchdog_(\w+)", text)
    } <= metrics
    for path, text in PAGES.items():
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            target = (path.parent / file).resolve() if file else path
            assert target.exists()
            headings = re.findall(r"(?m)^#+ (.*)", PAGES.get(target, ""))
            assert not anchor or anchor in [
                re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings
            ]
