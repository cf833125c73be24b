"""The agent as a process: its state file, HTTP server and signals."""

import asyncio
import gc
import logging
import signal
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

from ..clock import Clock
from ..config.process import ProcessSettings, Shard
from ..core.alerts import Transition
from ..errors import InputError
from ..rulebook.load import load
from ..rulebook.model import Rulebook
from ..rulebook.shard import narrow
from ..state.store import Store
from ..web.server import serve
from .agent import Agent

log = logging.getLogger(__name__)
Announce = Callable[[Transition], None]


def load_for_running(paths: Sequence[Path], shard: Shard) -> Rulebook:
    book = narrow(load(paths), shard)
    if faults := book.receiver_faults():
        raise InputError(faults[0])
    for notice in book.notices:
        log.warning("%s", notice)
    return book


@asynccontextmanager
async def running(
    book: Rulebook, settings: ProcessSettings, announce: Announce
) -> AsyncIterator[tuple[Agent, str]]:
    """Yields the agent and the URL of its status page."""
    async with AsyncExitStack() as stack:
        store = Store(settings.state)
        stack.callback(store.close)
        agent = Agent(book, store, settings.shard, announce, Clock())
        stack.push_async_callback(agent.stop)
        url = await stack.enter_async_context(serve(agent.view, settings.listen))
        agent.start(url)
        yield agent, url


async def run(paths: Sequence[Path], settings: ProcessSettings, announce: Announce) -> None:
    signals: asyncio.Queue[signal.Signals] = asyncio.Queue()
    for number in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, signals.put_nowait, number)
    # `__main__` holds SIGHUP back until now. One that came meanwhile reloads after the start.
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGHUP])
    book = load_for_running(paths, settings.shard)
    async with running(book, settings, announce) as (agent, url):
        log.info("watching %d feed(s); status at %s", len(book.feeds()), url)
        if not book.receivers:
            log.warning("the rules have no receivers, so alerts go only to stdout")
        del book
        _set_rules_aside()
        while await signals.get() is signal.SIGHUP:
            await _reload(agent, paths, settings.shard)
            _set_rules_aside()
        log.info("stopping")


def _set_rules_aside() -> None:
    """Otherwise each scrape makes the garbage collector walk every feed's objects again."""
    gc.unfreeze()
    gc.collect()
    gc.freeze()


async def _reload(agent: Agent, paths: Sequence[Path], shard: Shard) -> None:
    try:
        book = await asyncio.to_thread(load_for_running, paths, shard)
    except Exception as error:
        # Not even a bug in the loader may stop the paging.
        is_input = isinstance(error, InputError)
        reason = str(error) if is_input else "internal error; see the log"
        agent.reload_failed(reason)
        log.error("keeping the old rules: %s", reason, exc_info=not is_input)
        return
    await agent.reload(book)
    log.info("reloaded: watching %d feed(s)", len(book.feeds()))
