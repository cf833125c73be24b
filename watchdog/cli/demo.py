import logging
from typing import Annotated

from .options import option


def demo(
    keep: Annotated[bool, option("Leave it running after the story.", "--keep")] = False,
    listen: Annotated[str, option("Default: a free port.", metavar="HOST:PORT")] = "127.0.0.1:0",
) -> None:
    """Watch a local chain go through a minute of incidents. Needs anvil or npm."""
    import asyncio

    from ..demo.show import show

    logging.getLogger("oracle_watchdog").setLevel(logging.ERROR)
    asyncio.run(show(listen, keep))
