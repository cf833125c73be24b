"""A wheel and a git URL, each installed away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import pytest

from oracle_watchdog.demo.contracts import ifa_update
from tests.support.programs import ROOT, anvil_program, program
from tests.support.rules import rules_for, write_rules

SHIPPED = ["watchdog", "rules", "dashboards", "pyproject.toml", "README.md"]


def run(*command, **options):
    return subprocess.run(
        list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True, **options
    ).stdout


def as_wheel(source):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", source)
    return next(source.glob("dist/*.whl"))


def as_git_url(source):
    git = [program("git"), "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Source"]):
        run(*git, *arguments, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [as_wheel, as_git_url])
def test_an_installed_copy_runs_init_check_replay_and_demo(package, chain, tmp_path):
    source, target, home = tmp_path / "source", tmp_path / "site", tmp_path / "home"
    for folder in (source, home):
        folder.mkdir()
    for name in SHIPPED:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--target", target]
    run(sys.executable, "-m", "pip", "install", *offline, package(source))
    shutil.rmtree(source)
    variables = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(target), sysconfig.get_path("purelib")]),
        "PATH": f"{Path(anvil_program()).parent}{os.pathsep}{os.environ['PATH']}",
    }

    def watchdog(*arguments):
        # -S leaves out the editable install, which would supply any file that the package lacks.
        return run(
            sys.executable,
            "-S",
            target / "bin/oracle-watchdog",
            *arguments,
            cwd=home,
            env=variables,
        )

    assert not (target / "watchdog").exists()
    watchdog("init", "flow-mainnet")
    (home / ".env").write_text("FLOW_STORAGE_ID=7")
    assert "OK" in watchdog("validate", "rules.yaml")
    exported = {path.relative_to(home) for path in home.glob("dashboards/**/*.*")}
    assert exported == {
        p.relative_to(ROOT)
        for kind in ("json", "yml")
        for p in ROOT.glob(f"dashboards/**/*.{kind}")
    }

    contract = chain.ifa()
    chain.send(ifa_update(contract, "X", 1, time.time()))
    oracle = {"type": "ifa", "address": contract, "feeds": {"X": {"heartbeat": "1h"}}}
    local = write_rules(home / "local.yaml", rules_for(chain.anvil.url, oracle))
    assert json.loads(watchdog("check", local, "--json"))["feeds"][0]["price"] == "1"

    (home / "x.csv").write_text("time,price\n1750000000,1\n1750009000,1\n")
    assert "STALE" in watchdog("replay", "x.csv", "--heartbeat=1h", "--report=x.html")

    story = watchdog("demo")
    for kind in ("STALE", "DELAYED", "DEPEG", "CACHE_FALLBACK"):
        assert f"resolved {kind}" in story
