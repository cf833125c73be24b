"""One pass over everything, for `check` and `validate --online`. It stores and sends nothing."""

import asyncio

from .. import net
from ..chains.pool import ChainError
from ..clock import Clock
from ..rulebook.model import Rulebook
from ..watchers.watcher import Watcher
from .watch import Watch


async def look(book: Rulebook, clock: Clock) -> Watch:
    watch = Watch(book, lambda transitions: None, clock)
    engine = watch.engine
    for monitor in engine.monitors:
        monitor.tracker.patient = False
    try:
        # Chains first: a quote can only convict a price that was published before it.
        await asyncio.gather(*(_read(watch, watcher, clock) for watcher in watch.watchers))
        async with net.new_session() as session:
            await asyncio.gather(*(p.poll(session, engine.observe_quotes) for p in watch.pollers))
        engine.evaluate_references(clock.now())
        for watcher in watch.watchers:
            if not watcher.monitor.error:
                watcher.monitor.evaluate()
                await watcher.catch_up()
    finally:
        await watch.close()
    return watch


async def _read(watch: Watch, watcher: Watcher, clock: Clock) -> None:
    try:
        snapshot = await watcher.reader.snapshot()
    except ChainError as error:
        watch.engine.observe_failure(watcher.name, str(error), clock.now())
    else:
        watch.engine.absorb(watcher.name, snapshot, clock.now())
