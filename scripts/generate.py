"""Rewrites every file that is made from the code. A test fails when one is out of date."""

import json
import re
import subprocess
from pathlib import Path

from oracle_watchdog.rulebook.schema import rules_schema

from .dashboards import DASHBOARDS
from .reference_tables import TABLES

ROOT = Path(__file__).parents[1]
MARKED = re.compile(r"(<!-- generated: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def generated() -> dict[Path, str]:
    documents = {f"dashboards/{name}.json": board for name, board in DASHBOARDS.items()}
    documents["rules/rules.schema.json"] = rules_schema()
    files = {ROOT / name: json.dumps(value, indent=1) + "\n" for name, value in documents.items()}
    for page in (ROOT / "docs").glob("*.md"):
        text = page.read_text("utf-8")
        files[page] = MARKED.sub(lambda match: f"{match[1]}{TABLES[match[2]]}\n{match[3]}", text)
    return files


def compiled_contracts() -> str:
    return subprocess.check_output(["node", ROOT / "scripts/compile_contracts.js"], text=True)


if __name__ == "__main__":
    contracts = {ROOT / "watchdog/demo/StandIns.json": compiled_contracts()}
    for path, content in (generated() | contracts).items():
        path.write_text(content, "utf-8")
