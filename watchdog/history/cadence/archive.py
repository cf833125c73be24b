"""Reads one feed's past updates from its logs."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from tenacity import AsyncRetrying, retry_if_exception_type, stop_after_attempt, wait_exponential

from ...chains.endpoints import ChainError
from ...chains.evm import EvmNode
from ...clock import Clock
from ...core.cursor import Cursor
from ...core.observations import Head, Logged, Update
from ...errors import InputError
from ...oracles.chainlink import Chainlink
from ...oracles.evm import EvmOracle
from ...rulebook.model import Rulebook
from ...watchers.evm import EvmReader
from .lineage import Lineage

_BLOCKS_A_STEP = 10_000
log = logging.getLogger(__name__)


async def past_updates(
    book: Rulebook, subject: str, span: float, progress: Callable[[int, int], None]
) -> list[Update]:
    chain, oracle, feed = book.find(subject)
    if not (isinstance(oracle, EvmOracle) and oracle.logs_prices):
        raise InputError(f"{subject}: a {oracle.settings.type} oracle logs no prices; give a CSV")
    kind: type[EvmOracle[Any, Any]] = Lineage if type(oracle) is Chainlink else type(oracle)
    alone = kind(oracle.name, oracle.settings, [feed])
    reader = EvmReader(replace(chain, oracles=[alone], dex_pools=()), Clock(), is_live=False)
    retrying = AsyncRetrying(
        retry=retry_if_exception_type(ChainError),
        stop=stop_after_attempt(5),
        wait=wait_exponential(),
        reraise=True,
    )
    found: list[tuple[str, Logged]] = []
    try:
        head = (await reader.snapshot()).head
        if not alone.logs_every_update(subject):
            raise InputError(f"{subject}: its logs do not hold every update; give a CSV")
        first = await reader.endpoints.ask(partial(_first_block_after, head.time - span, head))
        if isinstance(alone, Lineage):
            try:
                await reader.endpoints.ask(partial(alone.trace, first, head.number))
            except ChainError as error:
                log.warning("%s: only its present aggregator is read: %s", subject, error)
        # The head's time on the cursor keeps the scan from skipping these blocks as old news.
        cursor = Cursor(first - 1, head.time)
        while cursor.number < head.number:
            step = Head(min(head.number, cursor.number + _BLOCKS_A_STEP), head.time)
            events, cursor, _ = await retrying.wraps(reader.events)(cursor, step)
            found += [(to, event) for to, event in events if isinstance(event, Logged)]
            progress(cursor.number - first + 1, head.number - first + 1)
    except ChainError as error:
        raise InputError(f"{chain.rule.name}: {error}") from None
    finally:
        await reader.endpoints.close()
    updates = alone.served(found) if isinstance(alone, Lineage) else [e.update for _, e in found]
    recent = (update for update in dict.fromkeys(updates) if update.time >= head.time - span)
    return sorted(recent, key=lambda update: update.time)


async def _first_block_after(time: float, head: Head, node: EvmNode) -> int:
    """Walks back before it bisects, since a pruned node has no very old blocks."""
    high, step = head.number, 1024
    while (low := max(0, high - step)) and (await node.block(hex(low))).time >= time:
        high, step = low, 2 * step
    while low < high:
        middle = (low + high) // 2
        if (await node.block(hex(middle))).time < time:
            low = middle + 1
        else:
            high = middle
    return low
