"""One run: a world drawn from a seed, and the real agent in it."""

import asyncio
import logging
import random
import tempfile
from pathlib import Path
from unittest.mock import patch

from tests.simulation import plan
from tests.simulation.record import Record
from tests.simulation.site import VENUES, Site, address_of
from tests.simulation.world.contracts import Contracts
from tests.simulation.world.host import Host
from tests.simulation.world.ledger import Ledger
from tests.simulation.world.loop import Loop, current_process, now
from tests.simulation.world.market import Market
from tests.simulation.world.network import Network, Response
from tests.simulation.world.providers import Provider
from tests.simulation.world.receivers import Receiver
from tests.simulation.world.venues import Venue


class World:
    def __init__(self, seed, storm=plan.STORM):
        chance = random.Random(seed)
        self.seed, self.site = seed, Site(chance)
        self.storm, self.end = storm, storm + plan.calm_after(seed)
        self.faults = plan.draw(self.site, chance, self.storm)
        self.markets = {a.name: Market(a, self.faults, chance) for a in self.site.assets}
        self.ledgers = {
            chain: Ledger(
                chain, self.site.feeds_on(chain), self.markets, self.faults, self.end + 60
            )
            for chain in self.site.chains
        }


def play(world):
    record = Record()
    # The agent's retries take their jitter from here.
    random.seed(world.seed)
    with tempfile.TemporaryDirectory() as folder, asyncio.Runner(loop_factory=Loop) as runner:
        runner.run(_play(world, Path(folder), record))
    return record


async def _play(world, folder, record):
    host = Host(folder, world.site.rules(), world.faults, record)
    network = Network(_services(world, record, host.about_to_die.set), world.seed)
    with (
        host.patches(),
        patch("oracle_watchdog.net.request", network.request),
        patch.object(logging.getLogger("oracle_watchdog"), "handlers", [_Tracebacks(record)]),
    ):
        await host.run(world.end)


def _services(world, record, on_message):
    site, faults = world.site, world.faults

    def heartbeat(time, path, body):
        record.pings.append(time)
        return Response(200, "OK")

    lockouts = [fault for fault in faults.all if fault.kind == "locked_out"]

    def locked_out():
        return {address_of(f.target) for f in lockouts if f.start <= now() < f.end}

    services = {"heartbeat": heartbeat}
    services |= {name: Venue(name, world.markets, faults) for name in VENUES}
    services |= {name: Receiver(name, faults, record, on_message) for name in site.receivers}
    for chain, ledger in world.ledgers.items():
        contracts = Contracts(ledger, locked_out)
        services |= {name: Provider(name, contracts, faults) for name in chain.providers}
    return services


class _Tracebacks(logging.Handler):
    def __init__(self, record):
        super().__init__()
        self._crashes = record.crashes

    def emit(self, entry):
        if entry.exc_info and current_process().alive:
            self._crashes.append((now(), self.format(entry)))
