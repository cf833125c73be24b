"""Finds what some tests need from the machine."""

import os
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def missing(what):
    """Skips, except in CI, where everything must be installed."""
    if os.environ.get("CI"):
        pytest.fail(f"{what} is required in CI")
    pytest.skip(f"needs {what}")


def program(*names):
    folders = [Path(sys.executable).parent, ROOT / "node_modules/.bin", os.environ["PATH"]]
    for name in names:
        if found := shutil.which(name, path=os.pathsep.join(map(str, folders))):
            return found
    return missing(names[0])


def npm_package(name):
    folder = ROOT / "node_modules" / name
    return folder if folder.is_dir() else missing(f"the npm package {name}")


def anvil_program():
    """The binary itself where npm installed it, since its wrapper starts slowly."""
    return str(
        next(ROOT.glob("node_modules/@foundry-rs/anvil-*/bin/anvil"), None) or program("anvil")
    )
