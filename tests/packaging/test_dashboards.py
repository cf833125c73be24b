import json
import subprocess
import time
from urllib.parse import urlencode

import pytest

from oracle_watchdog.demo.anvil import free_port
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
import {AnnotationQuery, Dashboard} from "@grafana/schema";
// JSON holds an enum's values, where TypeScript wants its members.
type Plain<T> = T extends string ? `${T}` : T extends object ? {[K in keyof T]: Plain<T[K]>} : T;
// The Prometheus plugin's own keys are not in the core schema.
type Annotation = AnnotationQuery & Record<"expr" | "titleFormat" | "tagKeys" | "step", string>;
type Board = Plain<Omit<Dashboard, "annotations"> & {annotations: {list: Annotation[]}}>;
"""


def test_the_json_has_grafanas_dashboard_type(tmp_path):
    (tmp_path / "node_modules").symlink_to(npm_package("@grafana/schema").parents[1])

    def compiles(boards):
        (tmp_path / "boards.ts").write_text(f"{TYPES} const all: Board[] = {boards};")
        flags = [
            "--noEmit",
            "--skipLibCheck",
            "--strict",
            "--target",
            "es2020",
            "--moduleResolution",
            "node",
        ]
        return subprocess.run([program("tsc"), *flags, "boards.ts"], cwd=tmp_path).returncode == 0

    boards = json.dumps(list(BOARDS.values()))
    assert compiles(boards)
    assert not compiles(boards.replace("gridPos", "gridPoz", 1))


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
    assert (
        subprocess.run(
            [program("promtool"), "check", "metrics"], input=exposition, text=True
        ).returncode
        == 0
    )

    def result(query, variables):
        for name, value in (variables | {"__rate_interval": "15s"}).items():
            query = query.replace(f"${name}", value)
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
