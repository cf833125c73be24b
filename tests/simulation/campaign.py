"""Plays seeded worlds against the agent, and judges each by what really happened in it."""

import argparse
import os
import sys
from collections import Counter
from functools import partial
from hashlib import sha256
from itertools import count
from multiprocessing import get_context
from typing import NamedTuple
from unittest.mock import patch

from tests.simulation.invariants import Breach, Judge
from tests.simulation.plan import STORM
from tests.simulation.run import World, play
from tests.simulation.story import story

_MAX_SHOWN = 10


class Result(NamedTuple):
    seed: int
    faults: Counter
    seconds: float
    owed: int
    breaches: list[Breach]
    # Stands for every line, message and ping, each with its time.
    fingerprint: str
    # What led to the first breach.
    story: str

    def __str__(self):
        lines = [
            f"seed {self.seed}: {self.faults.total()} faults, {len(self.breaches)} breaches, "
            f"fingerprint {self.fingerprint}"
        ]
        lines += [f"  {breach}" for breach in self.breaches[:_MAX_SHOWN]]
        if self.breaches:
            lines.append(f"  replay: python -m tests.simulation.campaign --seed {self.seed}")
        return "\n".join(lines)


def simulate(seed, storm):
    world = World(seed, storm)
    record = play(world)
    judge = Judge(world, record)
    breaches = judge.breaches()
    seen = repr((record.lines, dict(record.messages), record.pings))
    return Result(
        seed,
        Counter(fault.kind for fault in world.faults.all),
        world.end,
        judge.owed,
        breaches,
        sha256(seen.encode()).hexdigest()[:12],
        story(world, record, breaches[0]) if breaches else "",
    )


def results(seeds, jobs=1, storm=STORM):
    """Each runs in a new process with a fixed hash seed, so that nothing else can sway it."""
    with (
        patch.dict(os.environ, PYTHONHASHSEED="0"),
        get_context("spawn").Pool(jobs, maxtasksperchild=1) as pool,
    ):
        yield from pool.imap(partial(simulate, storm=storm), seeds)


def seeds_holding(faults, first):
    seeds = count(first)
    while faults > 0:
        yield (seed := next(seeds))
        faults -= len(World(seed).faults.all)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, help="play only this one, and tell of its first breach")
    parser.add_argument("--first", type=int, default=1, help="the first seed")
    parser.add_argument("--faults", type=int, default=10_000, help="play at least this many")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    if options.seed is not None:
        [result] = results([options.seed])
        print(result, result.story, sep="\n")
        return bool(result.breaches)
    played = []
    for result in results(seeds_holding(options.faults, options.first), options.jobs):
        print(result, flush=True)
        played.append(result)
    faults = sum((result.faults for result in played), Counter())
    failed = [result.seed for result in played if result.breaches]
    print(", ".join(f"{kind} {number}" for kind, number in sorted(faults.items())))
    print(
        f"{faults.total()} faults in {sum(r.seconds for r in played) / 3600:.0f} simulated hours; "
        f"{sum(r.owed for r in played)} alerts owed outright; failed seeds: {failed or 'none'}"
    )
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
