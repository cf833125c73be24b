"""Plays one story twice, with and without faults, and compares what the receivers heard."""

import argparse
import random
import sys
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

from oracle_watchdog.demo.anvil import start_anvil
from oracle_watchdog.demo.contracts import StandIns
from tests.chaos.faults import NAMES, Faults
from tests.chaos.story import Stage, story
from tests.support.programs import anvil_program

# A kill later than this after a message arrived cannot have fallen before its recording.
RECORDING_SECONDS = 0.5


class Heard(NamedTuple):
    what: str
    time: float
    step: int


def play(steps, faults, seed):
    """What was heard under each receiver and key, and when the agent was killed."""
    with (
        start_anvil(program=anvil_program()) as anvil,
        tempfile.TemporaryDirectory() as folder,
        closing(Stage(StandIns(anvil), Path(folder))) as stage,
    ):
        injector, began = Faults(stage, random.Random(seed)), []
        for number, step in enumerate(steps):
            began.append(time.time())
            act = partial(stage.publish, *step)
            getattr(injector, faults[number])(act) if number < len(faults) else act()
            stage.catch_up()
            if not faults:
                stage.drain()
        stage.drain()
        assert "Traceback" not in stage.agent.log(), stage.agent.log()
        heard = defaultdict(list)
        for name, server in stage.receivers.items():
            for request in server.accepted:
                key, what = _identify(request.body)
                heard[name, key].append(
                    Heard(what, request.time, sum(t <= request.time for t in began))
                )
        return heard, injector.kills


def _identify(body):
    if "dedup_key" in body:
        return body[
            "dedup_key"
        ], f"{body['event_action']} {body.get('payload', {}).get('severity')}"
    words = body["text"].split()
    prefix = words.pop(0) if words[0].endswith(":") else "New:"
    return f"{words[0]}/{words[1].rstrip(':')}", prefix


def compare(expected, found, kills):
    totals = Counter(
        dict.fromkeys(("lost", "falsely resolved", "unexplained", "duplicates after a kill"), 0)
    )
    for key in expected.keys() | found.keys():
        wanted, last = list(expected.get(key, ())), None
        for heard in found.get(key, ()):
            repeats = last and last.what == heard.what
            if wanted and wanted[0].what == heard.what and wanted[0].step <= heard.step:
                wanted.pop(0)
            elif repeats and any(0 <= kill - last.time <= RECORDING_SECONDS for kill in kills):
                totals["duplicates after a kill"] += 1
            else:
                print(f"unexpected under {key}: {heard}", file=sys.stderr)
                is_resolve = heard.what.lower().startswith("resolve")
                totals["falsely resolved" if is_resolve else "unexplained"] += 1
            last = heard
        totals["lost"] += len(wanted)
    return totals


def campaign(seed, count):
    faults = [NAMES[n % len(NAMES)] for n in range(count)]
    random.Random(seed).shuffle(faults)
    steps = story(seed, count)
    expected, _ = play(steps, [], seed)
    found, kills = play(steps, faults, seed)
    messages = sum(map(len, expected.values()))
    return {**Counter(faults), "messages": messages, **compare(expected, found, kills)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--faults", type=int, default=100)
    options = parser.parse_args()
    result = campaign(options.seed, options.faults)
    print("\n".join(f"{name:24} {count}" for name, count in result.items()))
    sys.exit(any(result[name] for name in ("lost", "falsely resolved", "unexplained")))
