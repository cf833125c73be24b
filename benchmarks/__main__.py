"""`make bench` runs every part; `make bench ARGS="busy --feeds 500"` runs one."""

import argparse
from collections.abc import Mapping

from . import commands, cost, latency, presets

PARTS = ("busy", "quiet", "firing", "soak", "latency", "commands", "presets")


def show(title: str, figures: Mapping[str, float]) -> None:
    print(
        f"{title}: " + ", ".join(f"{name} {round(value, 2):g}" for name, value in figures.items()),
        flush=True,
    )


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("part", nargs="?", choices=PARTS)
parser.add_argument("--feeds", type=int, nargs="+", default=[500, 5000])
options = parser.parse_args()
chosen = [options.part] if options.part else PARTS

for workload in (cost.busy, cost.quiet, cost.firing):
    for count in options.feeds if workload.__name__ in chosen else ():
        show(workload.__name__, workload(count))
if "soak" in chosen:
    show("soak", cost.soak())
if "latency" in chosen:
    show(f"bad block, {latency.POLL:g} s poll", latency.bad_block(websocket=False))
    show("bad block, ws", latency.bad_block(websocket=True))
    show("deadlines", latency.deadlines())
if "commands" in chosen:
    show("commands", commands.measure())
if "presets" in chosen:
    for preset, figures in presets.measure():
        show(preset, figures)
