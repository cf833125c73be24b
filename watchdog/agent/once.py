"""One pass over everything, for `check` and `validate --online`. It stores and sends nothing."""

import asyncio

from .. import net
from ..chains.endpoints import ChainError
from ..clock import Clock
from ..core.chain import ChainMonitor
from ..core.observations import Snapshot
from ..rulebook.model import Rulebook
from ..watchers.watcher import Watcher
from .wiring import Wiring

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
    while True:
        asked_at = clock.now()
        try:
            snapshot = await watcher.read()
        except ChainError as error:
            wiring.engine.observe_failure(watcher.name, str(error), clock.moment())
            return
        wiring.engine.absorb(watcher.name, snapshot, asked_at, clock.moment())
        monitor = watcher.monitor
        if not (monitor.time.awaits_a_block and _is_too_old(monitor, snapshot, clock.wall())):
            return
        await asyncio.sleep(1)


def _is_too_old(chain: ChainMonitor, snapshot: Snapshot, wall: float) -> bool:
    """Whether the host's clock shows a halt or a stale feed that the head's own time does not."""
    limits = [snapshot.head.time + chain.rule.max_head_age]
    for subject, reading in snapshot.readings.items():
        if reading.updated_at and (stale_after := chain.feeds[subject].rule.stale_after):
            limits.append(reading.updated_at + stale_after)
    return any(snapshot.head.time <= limit < wall for limit in limits)
