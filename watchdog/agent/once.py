"""One pass over everything, for `check` and `validate --online`. It stores and sends nothing."""

import asyncio

from .. import net
from ..chains.pool import ChainError
from ..clock import Clock
from ..rulebook.model import Rulebook
from ..watchers.watcher import Watcher
from .wiring import Wiring

# Longer than any chain's block time.
_WAIT_FOR_A_BLOCK = 15
_RELAYER_DEADLINE = 10


async def look(book: Rulebook, clock: Clock) -> Wiring:
    wiring = Wiring(book, lambda transitions: None, clock)
    engine = wiring.engine
    engine.start({}, clock.moment())
    for monitor in engine.monitors:
        monitor.stop_waiting()
    try:
        # Chains first: only a quote taken after a price was published can show it to be wrong.
        await asyncio.gather(*(_read(wiring, watcher, clock) for watcher in wiring.watchers))
        async with net.new_session() as session:
            await asyncio.gather(*(p.poll(session, engine.observe_quotes) for p in wiring.pollers))
        engine.refresh_references(clock.moment())
        for watcher in wiring.watchers:
            if not watcher.monitor.coverage.poll_error:
                watcher.monitor.evaluate()
                await watcher.catch_up()
        relayers = [one for watcher in wiring.watchers for one in watcher.relayers]
        await asyncio.gather(*(one.look_once(_RELAYER_DEADLINE) for one in relayers))
        engine.tick(clock.moment())
    finally:
        await wiring.close()
    return wiring


async def _read(wiring: Wiring, watcher: Watcher, clock: Clock) -> None:
    """An old head is a halt or a fast clock, and only waiting for another block tells which."""
    limit = watcher.monitor.rule.max_head_age
    give_up_at = clock.now() + min(_WAIT_FOR_A_BLOCK, limit)
    while True:
        asked_at = clock.now()
        try:
            snapshot = await watcher.read()
        except ChainError as error:
            wiring.engine.observe_failure(watcher.name, str(error), clock.moment())
            return
        wiring.engine.absorb(watcher.name, snapshot, asked_at, clock.moment())
        is_old = clock.wall() - snapshot.head.time > limit
        if not is_old or watcher.monitor.time.has_risen or clock.now() > give_up_at:
            return
        await asyncio.sleep(1)
