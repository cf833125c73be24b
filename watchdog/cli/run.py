import gc
import logging
from contextlib import closing
from typing import Annotated

from ..core.alerts import Transition
from .options import Json, Rules, State, option
from .output import LOG_HANDLER, transition_line
from .spool import Spool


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

    settings = process_settings(read_environment(rules), listen=listen, state=state, shard=shard)
    logging.getLogger("oracle_watchdog").setLevel(settings.log_level)
    # A poll makes thousands of short-lived tuples, and hardly any cycles for the collector to find.
    gc.set_threshold(50_000)
    with closing(Spool(1)) as stdout, closing(Spool(2)) as stderr:
        LOG_HANDLER.setStream(stderr)

        def announce(transition: Transition) -> None:
            stdout.write(transition_line(transition, as_json) + "\n")

        asyncio.run(service.run(rules, settings, announce))
