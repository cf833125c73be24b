"""The deployment files, as far as they can be checked without an engine."""

import re
import subprocess
import sys

import pytest
import yaml

from oracle_watchdog.demo.anvil import free_port
from oracle_watchdog.rulebook.load import load
from tests.support.process import eventually, get
from tests.support.programs import ROOT, program
from tests.support.rules import write_rules

DEPLOY = ROOT / "deploy"


@pytest.mark.parametrize(
    "command",
    [
        "hadolint Dockerfile",
        "check-jsonschema --builtin-schema vendor.compose-spec deploy/compose.yaml",
        "kubernetes-validate --strict deploy/kubernetes.yaml",
        "amtool check-config deploy/alertmanager.yml",
        "promtool check config --syntax-only deploy/prometheus.yml",
    ],
)
def test_each_file_passes_its_own_checker(command):
    name, *arguments = command.split()
    assert subprocess.run([program(name), *arguments], cwd=ROOT).returncode == 0


def test_the_systemd_unit(tmp_path):
    unit = tmp_path / "oracle-watchdog.service"
    text = (DEPLOY / unit.name).read_text()
    unit.write_text(
        text.replace("/opt/oracle-watchdog/bin/oracle-watchdog", sys.executable).replace(
            "/bin/kill", sys.executable
        )
    )
    result = subprocess.run(
        [program("systemd-analyze"), "verify", unit], capture_output=True, text=True
    )
    assert result.returncode == 0
    assert unit.name not in result.stderr


def test_compose_mounts_files_that_exist_and_rules_that_load():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    mounts = [
        mount.replace("${RULES:-", "").replace("}", "")
        for s in services.values()
        for mount in s["volumes"]
    ]
    files = [DEPLOY / mount.partition(":")[0] for mount in mounts if mount.startswith(".")]
    assert all(file.exists() for file in files)
    assert load(files[:2], {}).receivers["alertmanager"].urls == ["http://alertmanager:9093"]


def test_kubernetes_runs_as_many_pods_as_shards():
    _, pods = yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text())
    shard = pods["spec"]["template"]["spec"]["containers"][0]["env"][1]["value"]
    assert shard == f"$(POD_INDEX)/{pods['spec']['replicas']}"


@pytest.fixture
def alertmanager(tmp_path, serve, cleanup):
    """The shipped file with its receivers uncommented, and the PagerDuty and Slack behind it."""
    pagerduty, slack, port = serve(), serve(), free_port()
    text = (DEPLOY / "alertmanager.yml").read_text().replace("YOUR_WEBHOOK", slack.url)
    config = yaml.safe_load(re.sub(r"(?m)^    # (?=\w+_configs:|  )", "    ", text))
    config["global"] = {"pagerduty_url": pagerduty.url}
    config["route"] |= {"group_wait": "1s", "group_interval": "1s"}
    command = [
        program("prometheus-alertmanager", "alertmanager"),
        f"--config.file={write_rules(tmp_path / 'alertmanager.yml', config)}",
        f"--storage.path={tmp_path}/data",
        f"--web.listen-address=127.0.0.1:{port}",
        "--cluster.listen-address=",
    ]
    cleanup.callback(cleanup.enter_context(subprocess.Popen(command)).terminate)
    eventually(lambda: get(port, "/-/ready")[0] == 200)
    return f"http://127.0.0.1:{port}", pagerduty, slack


def test_alertmanager_gives_each_critical_its_own_page_with_its_summary(
    alertmanager, desk, run_agent
):
    url, pagerduty, slack = alertmanager
    desk.publish(0, 1, 2)
    rules = desk.rules(receivers={"alertmanager": {"type": "alertmanager", "urls": url}})
    rules["defaults"]["alerts"] = {"JUMP": "off"}
    rules["oracles"]["o"]["feeds"]["F0"]["alerts"] = {"DEPEG": "warning"}
    run_agent(rules)

    def page_for(feed):
        events = [e for e in pagerduty.bodies() if f"o:F{feed}: " in e["payload"]["summary"]]
        return events[0] if events else None

    pages = []
    for feed in range(3):
        desk.publish(feed, price=f"0.9{feed + 1}")
        pages.append(eventually(lambda feed=feed: page_for(feed)))
        assert f"0.9{feed + 1}" in pages[-1]["payload"]["summary"]
    assert len({page["dedup_key"] for page in pages}) == 3
    assert [page["payload"]["severity"] for page in pages] == ["warning", "critical", "critical"]
    eventually(lambda: "0.93" in str(slack.bodies()))
