import argparse
import os
import shlex
import sys
from collections import Counter
from pathlib import Path

from . import __doc__ as description
from .injected import outcomes
from .recordings import RECORDINGS, Line, replay, rings

parser = argparse.ArgumentParser(description=description)
parser.add_argument("--trials", type=int, default=8, help="injections of each kind a recording")
parser.add_argument("--against", type=shlex.split, help="another build's command, to compare")
options = parser.parse_args()
if not (data := os.environ.get("WATCHDOG_TEST_DATA")):
    parser.error("WATCHDOG_TEST_DATA must name the folder that holds history/")
folder = Path(data, "history").resolve()
program = [sys.executable, "-m", "oracle_watchdog"]


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def first(lines: list[Line]) -> str:
    return str(lines[0]["time"]) if lines else ""


row("Recording", "What happened (model-labelled)", "Rings", "First alert", "First ring")
row(*["---"] * 5)
for name, label, arguments in RECORDINGS:
    for build in filter(None, [program, options.against]):
        try:
            lines = replay(build, folder, arguments)
        except RuntimeError as error:
            if build is program:
                raise
            row("(the other build)", str(error).splitlines()[0][:60], "", "", "")
            continue
        shown = (name, label) if build is program else ("(the other build)", "")
        row(*shown, len(rings(lines)), first(lines), first(rings(lines)))

ours = list(outcomes(program, folder, options.trials))
theirs = list(outcomes(options.against, folder, options.trials)) if options.against else ours
print()
row("Injected", "Trials", "Missed", "Rang once", "Rang more", "Later than the other build")
row(*["---"] * 6)
for fault in dict.fromkeys(outcome.fault for outcome in ours):
    pairs = [(a, b) for a, b in zip(ours, theirs, strict=True) if a.fault == fault]
    counts = Counter(min(2, a.rings) for a, _ in pairs)
    late = sum(a.seconds > b.seconds for a, b in pairs if a.seconds and b.seconds is not None)
    row(fault, len(pairs), counts[0], counts[1], counts[2], late if options.against else "")
