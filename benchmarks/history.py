"""The history's size for one feed after 31 days, and its cost with 500 feeds.

Run it with `python -m benchmarks.history`.
"""

import asyncio
import random
import tempfile
import time
from itertools import product
from pathlib import Path

from oracle_watchdog.history.service_levels import service_levels
from oracle_watchdog.state.history_writer import Batch, Entry, HistoryWriter, Roster
from oracle_watchdog.state.store import Store
from oracle_watchdog.state.tally import HOUR, Topic
from tests.support.recording import Recording
from tests.support.timeline import TUESDAY

DAYS, FEEDS, FLUSHES = 31, 500, 100


def size(folder: Path, update_every: int, quote_every: int) -> None:
    """Random walks. The market leaves the band before one update in ten."""
    path, rng, price = folder / f"{update_every}.db", random.Random(1), 2000.0
    Store(path).close()
    empty, writer, batch = path.stat().st_size, HistoryWriter(path), Batch()

    def note(at: float, topic: Topic, value: object, stamp: float | None = None) -> None:
        batch.entries.append(Entry("o:X", at, topic, value, stamp))

    batch.entries.append(Roster(TUESDAY, {"o:X": ("local", "o")}))
    note(TUESDAY, Topic.CONDITION, "fresh")
    end = int(TUESDAY) + DAYS * 86400
    for hour in range(int(TUESDAY), end, HOUR):
        for at in range(hour, hour + HOUR, min(update_every, quote_every)):
            price *= 1 + rng.gauss(0, 2e-4)
            if at % quote_every == 0:
                note(at + 0.1, Topic.REFERENCE, round(price, 3))
            if at % update_every == 0:
                note(at, Topic.PRICE, round(price, 8), at)
                if rng.random() < 0.1:
                    took = round(rng.uniform(0, min(update_every, 60)), 1)
                    note(at - took, Topic.IN_BAND, False)
                    note(at, Topic.IN_BAND, True)
                    note(at, Topic.REACTION, took)
        batch.watches["local", TUESDAY] = hour + HOUR, 0
        writer.write(batch, hour + HOUR)
    writer.close()
    began = time.process_time()
    (row,) = service_levels(path, 30 * 86400, end)["feeds"]
    print(
        f"an update every {update_every} s, a quote every {quote_every} s: "
        f"{(path.stat().st_size - empty) / 1e6:.2f} MB, {row['updates']} updates reported "
        f"in {time.process_time() - began:.3f} s"
    )


async def cost(folder: Path, changing: int) -> None:
    """The recorder's CPU time, its thread's included, at a 1 s poll."""
    names = [f"F{number}" for number in range(FEEDS)]
    feeds = Recording(
        folder / f"cost-{changing}.db", oracle={"feeds": {name: {} for name in names}}
    )
    spent = 0.0
    for flush in range(FLUSHES + 1):
        for at in range(3 * flush, 3 * flush + 3):
            for name in names[: changing if at else None]:
                feeds.publish(at, 1, name)
            feeds.read(at)
        began = time.process_time()
        await feeds.recorder.flush()
        spent += (time.process_time() - began) * bool(flush)
    await feeds.stop()
    print(f"{changing} of {FEEDS} feeds update each second: {spent / FLUSHES / 3:.3%} of a core")


def busy_hours(folder: Path) -> None:
    """Writing and folding the busy workload's notes, from the hour in which folding begins."""
    path, rng, start = folder / "busy.db", random.Random(1), int(TUESDAY)
    Store(path).close()
    writer, batch, subjects = HistoryWriter(path), Batch(), [f"o:F{n}" for n in range(FEEDS)]
    batch.entries.append(Roster(start, dict.fromkeys(subjects, ("local", "o"))))
    spent = {"writing": 0.0, "folding": 0.0}
    for now in range(start + 30, start + 4 * HOUR, 30):
        for at, subject in product(range(now - 30, now, 5), subjects):
            batch.entries.append(Entry(subject, at, Topic.PRICE, rng.gauss(2000, 0.5), at))
            if at % 15 == 0:
                batch.entries.append(Entry(subject, at, Topic.REFERENCE, rng.gauss(2000, 0.5)))
        batch.watches["local", start] = now, now
        # At the start's time nothing is old enough to fold.
        for part, time_given in (("writing", start), ("folding", now)):
            began = time.process_time()
            writer.write(batch, time_given)
            spent[part] += (time.process_time() - began) * (now >= start + 3 * HOUR)
    writer.close()
    print(
        f"{FEEDS} feeds updating every 5 s: "
        + ", ".join(f"{part} {1000 * seconds / HOUR:.2f} ms/s" for part, seconds in spent.items())
        + f", {path.stat().st_size / 1e6:.0f} MB"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for changing in (0, 10):
            asyncio.run(cost(Path(name), changing))
        busy_hours(Path(name))
        for update_every, quote_every in ((86400, 3600), (3600, 15), (1, 1)):
            size(Path(name), update_every, quote_every)
