"""The deployment files, as far as they can be checked without an engine."""

import subprocess
import sys

import pytest
import yaml

from oracle_watchdog.rulebook.load import load
from tests.support.programs import ROOT, program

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
