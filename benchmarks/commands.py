"""The wall time of whole commands, start-up included."""

import random
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from tests.support.process import cli
from tests.support.programs import ROOT


def _seconds(*arguments: object) -> float:
    samples = []
    for _ in range(3):
        started = time.perf_counter()
        assert cli(*arguments).returncode == 0
        samples.append(time.perf_counter() - started)
    return median(samples)


def _history(path: Path, rows: int) -> Path:
    chance, at, lines = random.Random(1), 1_000_000_000, ["updatedAt,answer"]
    for _ in range(rows):
        at += chance.randint(12, 1800)
        lines.append(f"{at},{chance.gauss(2000, 8):.6f}")
    path.write_text("\n".join(lines))
    return path


def measure() -> dict[str, float]:
    found = {
        "--help s": _seconds("--help"),
        "validate s": _seconds("validate", ROOT / "rules/ifa-base.yaml"),
    }
    with TemporaryDirectory() as folder:
        for rows in (45_000, 450_000):
            path = _history(Path(folder) / "updates.csv", rows)
            found[f"replay {rows} s"] = _seconds(
                "replay", path, "--heartbeat=1h", "--deviation=0.5%"
            )
    return found
