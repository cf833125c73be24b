import os
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import settings

from oracle_watchdog.demo.anvil import start_anvil
from oracle_watchdog.demo.contracts import StandIns
from tests.support.desk import Desk
from tests.support.markets import Markets
from tests.support.process import AgentProcess
from tests.support.programs import anvil_program, missing
from tests.support.rules import write_rules
from tests.support.servers import RpcProxy, Server
from tests.support.watching import Watching

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def recorded():
    """The folder of recorded prices and replies, which may not be redistributed."""
    folder = os.environ.get("WATCHDOG_TEST_DATA")
    return Path(folder).absolute() if folder else missing("recorded data in WATCHDOG_TEST_DATA")


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def chain(cleanup):
    return StandIns(cleanup.enter_context(start_anvil(program=anvil_program())))


@pytest.fixture
def serve(cleanup):
    def start(*arguments, kind=Server):
        server = kind(*arguments)
        cleanup.callback(server.close)
        return server

    return start


@pytest.fixture
def proxy(chain, serve):
    return serve(chain.anvil.port, kind=RpcProxy)


@pytest.fixture
async def watching():
    started = []

    def start(document):
        started.append(Watching(document))
        return started[-1]

    yield start
    for one in started:
        await one.close()


@pytest.fixture
def run_agent(tmp_path, cleanup):
    def start(document, *options, name="agent", ready=True):
        agent = AgentProcess(write_rules(tmp_path / f"{name}.yaml", document), *options, name=name)
        cleanup.callback(agent.kill)
        return agent.start(ready)

    return start


@pytest.fixture
def desk(chain, serve):
    return Desk(chain, serve)


@pytest.fixture
def markets(chain):
    return Markets(chain)
