import json
import subprocess
import time
from collections import Counter
from urllib.parse import urlencode

import pytest

from oracle_watchdog.demo.anvil import free_port
from scripts.dashboards.panels import GREY
from tests.support.process import COMMAND, eventually, get
from tests.support.programs import ROOT, anvil_program, npm_package, program
from tests.support.rules import write_rules

BOARDS = {
    path.stem: json.loads(path.read_text()) for path in sorted(ROOT.glob("dashboards/*.json"))
}
ALL = {"chain": ".*", "oracle": ".*", "feed": ".*"}
ONE = [
    {"chain": "local", "oracle": "ifa", "feed": "USDC/USD"},
    {"chain": "local", "oracle": "nile", "feed": "EUR/USD"},
]
TYPES = """
import {AnnotationQuery, Dashboard, FieldColor, FieldConfig, Panel} from "@grafana/schema";
import * as Stat from "PANELS/stat/panelcfg/x/StatPanelCfg_types.gen";
import * as Bars from "PANELS/bargauge/panelcfg/x/BarGaugePanelCfg_types.gen";
import * as Graph from "PANELS/timeseries/panelcfg/x/TimeSeriesPanelCfg_types.gen";
// JSON holds an enum's values, where TypeScript wants its members.
type Plain<T> = T extends string ? `${T}` : T extends object ? {[K in keyof T]: Plain<T[K]>} : T;
type Override = {matcher: {id: "byRegexp", options: string},
                 properties: {id: "color", value: FieldColor}[]};
// Grafana fills in the options that a panel leaves out.
type Of<Name, Options, Custom> = Omit<Panel, "type" | "options" | "fieldConfig"> & {
  type: Name, options: Partial<Options>,
  fieldConfig: {defaults: Omit<FieldConfig, "custom"> & {custom?: Custom}, overrides: Override[]}};
type Known = Of<"stat", Stat.Options, never> | Of<"bargauge", Bars.Options, never>
  | Of<"timeseries", Graph.Options, Graph.FieldConfig>;
// The Prometheus plugin's own keys are not in the core schema.
type Annotation = AnnotationQuery & Record<"expr" | "titleFormat" | "tagKeys" | "step", string>;
type Board = Plain<Omit<Dashboard, "annotations" | "panels">
  & {annotations: {list: Annotation[]}, panels: Known[]}>;
""".replace("PANELS", "@grafana/schema/dist/esm/raw/composable")
MISSPELT = "gridPos colorMode value_and_name horizontal sortDesc stepAfter null+nan fixedColor"


def test_the_json_and_its_panel_options_have_grafanas_types(tmp_path):
    (tmp_path / "node_modules").symlink_to(npm_package("@grafana/schema").parents[1])
    boards = json.dumps(list(BOARDS.values()))
    files = {"shipped.ts": boards} | {
        f"typo{n}.ts": boards.replace(f'"{word}"', f'"{word}x"', 1)
        for n, word in enumerate(MISSPELT.split())
    }
    for name, text in files.items():
        (tmp_path / name).write_text(f"{TYPES} const all: Board[] = {text};")
    flags = "--noEmit --skipLibCheck --strict --target es2020 --module preserve"
    command = [program("tsc"), *flags.split(), *files]
    errors = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert {name for name in files if name in errors} == files.keys() - {"shipped.ts"}, errors


def test_a_missing_value_is_grey_on_every_tile_and_bar():
    for panel in (panel for board in BOARDS.values() for panel in board["panels"]):
        if panel["type"] != "timeseries":
            missing = panel["fieldConfig"]["defaults"]["mappings"][-1]["options"]
            assert (missing["match"], missing["result"]["color"]) == ("null+nan", GREY)


def test_panels_fill_their_rows():
    for board in BOARDS.values():
        widths = Counter()
        for place in (panel["gridPos"] for panel in board["panels"]):
            widths[place["y"], place["h"]] += place["w"]
        assert set(widths.values()) == {24}


def filled(query, variables):
    for name, value in (variables | {"__rate_interval": "15s"}).items():
        query = query.replace(f"${name}", value)
    return query


def agent(shard=0, shards=1, ready=1):
    values = {"ready": ready, "shard_index": shard, "shards": shards}
    return {f'{name}{{instance="{shard}"}}': value for name, value in values.items()}


def feed(name, **values):
    labels = f'{{instance="0",chain="c",oracle="o",feed="{name}"}}'
    usual = {"blind": 0, "age_seconds": 10, "stale_limit_seconds": 100}
    return {f"feed_{metric}{labels}": value for metric, value in (usual | values).items()}


@pytest.fixture
def shows(tmp_path):
    """Asserts what the overview's panels, by the start of their titles, make of some metrics."""

    def check(metrics, expected):
        series = [{"series": f"oracle_watchdog_{s}", "values": str(v)} for s, v in metrics.items()]
        queries = []
        for title, samples in expected.items():
            (panel,) = (p for p in BOARDS["overview"]["panels"] if p["title"].startswith(title))
            found = [{"labels": labels, "value": value} for labels, value in samples.items()]
            queries.append({"expr": filled(panel["targets"][0]["expr"], ALL), "exp_samples": found})
        cases = {"tests": [{"interval": "1m", "input_series": series, "promql_expr_test": queries}]}
        command = [program("promtool"), "test", "rules", write_rules(tmp_path / "t.yml", cases)]
        assert subprocess.run(command).returncode == 0

    return check


@pytest.mark.parametrize(
    ("metrics", "watchdog", "all_clear"),
    [
        pytest.param(agent() | feed("A"), 2, True, id="healthy"),
        pytest.param(agent(0, 2) | agent(1, 2), 2, True, id="both shards"),
        pytest.param({}, 0, False, id="agent down"),
        pytest.param(agent(ready=0), 0, False, id="not ready"),
        pytest.param(agent(0, 2) | feed("A"), 1, False, id="shard missing"),
        pytest.param(agent() | feed("A", blind=1), 1, False, id="blind feed"),
    ],
)
def test_the_all_clear_needs_everything_to_be_seen(shows, metrics, watchdog, all_clear):
    zero = {"{}": 0} if all_clear else {}
    tiles = dict.fromkeys(("Critical alerts", "Warnings", "Firing now"), zero)
    shows(metrics, tiles | {"Watchdog": {"{}": watchdog}})


def test_alerts_and_blind_checks_show_while_a_shard_is_missing(shows):
    metrics = agent(0, 2) | feed("A", blind=1)
    metrics['alert_firing{kind="STALE",subject="o:B",severity="critical"}'] = 1
    metrics['feed_check_off{chain="c",oracle="o",feed="A",check="JUMP"}'] = 1
    expected = {
        "Critical alerts": {"{}": 1},
        "Firing now": {'{kind="STALE",subject="o:B"}': 2},
        "Blind now": {'{oracle="o",feed="A"}': 1},
        "Checks that are off": {'{check="JUMP"}': 1},
    }
    shows(metrics, expected)


def test_the_oldest_of_sixty_feeds_are_shown_unless_their_market_is_closed(shows):
    metrics = agent() | feed("FX", age_seconds=9000, market_open=0)
    for n in range(60):
        metrics |= feed(n, age_seconds=2 * n)
    shows(metrics, {"Oldest": {f'{{oracle="o",feed="{n}"}}': 2 * n / 100 for n in range(48, 60)}})


def test_a_feed_that_is_not_being_read_shows_no_last_known_value(shows):
    shows(agent() | feed("A") | {'chain_up{instance="0",chain="c"}': 0}, {"Oldest": {}})


def test_prometheus_rules_pass_their_cases():
    cases = ROOT / "dashboards/prometheus/rules.test.yml"
    assert subprocess.run([program("promtool"), "test", "rules", cases]).returncode == 0


@pytest.fixture
def scraped_demo(tmp_path, cleanup):
    """The metrics at the height of the story, and a Prometheus that has scraped all of it."""
    anvil_program()
    demo, prometheus = free_port(), free_port()
    job = {"job_name": "oracle-watchdog", "static_configs": [{"targets": [f"127.0.0.1:{demo}"]}]}
    config = write_rules(
        tmp_path / "p.yml", {"global": {"scrape_interval": "1s"}, "scrape_configs": [job]}
    )
    flags = [
        f"--config.file={config}",
        f"--storage.tsdb.path={tmp_path}/data",
        f"--web.listen-address=127.0.0.1:{prometheus}",
    ]
    for command in (
        [program("prometheus"), *flags],
        [*COMMAND, "demo", "--keep", f"--listen=127.0.0.1:{demo}"],
    ):
        process = cleanup.enter_context(
            subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT)
        )
        cleanup.callback(process.terminate)
    eventually(lambda: "CACHE_FALLBACK" in get(demo, "/api/v1/alerts")[1], 200)
    exposition = get(demo, "/metrics")[1]
    assert any("Still running" in line for line in process.stdout)
    return exposition, prometheus


def test_every_query_returns_data_from_the_demo_and_promtool_accepts_the_metrics(scraped_demo):
    exposition, port = scraped_demo

    def result(query, variables):
        query = filled(query, variables)
        span = {"query": query, "start": time.time() - 120, "end": time.time(), "step": 1}
        reply = json.loads(get(port, f"/api/v1/query_range?{urlencode(span)}")[1])
        assert reply["status"] == "success", (query, reply)
        return reply["data"]["result"]

    for name, board in BOARDS.items():
        queries = [target["expr"] for panel in board["panels"] for target in panel["targets"]]
        queries += [annotation["expr"] for annotation in board["annotations"]["list"]]
        lookups = [variable["query"] for variable in board["templating"]["list"][1:]]
        queries += [query.removeprefix("label_values(").rpartition(",")[0] for query in lookups]
        for query in queries:
            assert any(result(query, chosen) for chosen in (ONE if name == "feed" else [ALL])), (
                query
            )
    lint = subprocess.run([program("promtool"), "check", "metrics"], input=exposition, text=True)
    assert lint.returncode == 0
