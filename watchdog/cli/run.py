import logging
from contextlib import suppress
from typing import Annotated

from ..core.alerts import Transition
from .options import Json, Rules, State, option
from .output import transition_line


def run(
    rules: Rules,
    listen: Annotated[str | None, option("Default: 127.0.0.1:9713", metavar="HOST:PORT")] = None,
    state: State = None,
    as_json: Json = False,
    shard: Annotated[str | None, option("Watch share I of N, from 0.", metavar="I/N")] = None,
) -> None:
    """Watch, alert and serve metrics until stopped. SIGHUP reloads the rules."""
    import asyncio

    from ..agent import service
    from ..config.environment import read_environment
    from ..config.process import process_settings

    def announce(transition: Transition) -> None:
        # A closed pipe or a full disk under stdout must not stop the paging.
        with suppress(OSError):
            print(transition_line(transition, as_json), flush=True)

    settings = process_settings(read_environment(rules), listen=listen, state=state, shard=shard)
    logging.getLogger("oracle_watchdog").setLevel(settings.log_level)
    asyncio.run(service.run(rules, settings, announce))
