"""When to look at one oracle's relayers: each `relayer_poll`, and sooner at a sign of trouble."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from math import inf
from typing import Any

from ...chains.endpoints import Endpoints
from ...chains.evm import EvmNode
from ...chains.faults import NodeError
from ...chains.transactions import Inquiry
from ...clock import Clock
from ...core import words
from ...core.alerts import Kind, Transition
from ...core.causes import late_feeds
from ...core.chain import ChainMonitor
from ...core.oracle import LOOK_DEADLINE
from ...core.relayer import Survey
from ...oracles.evm import EvmOracle
from ..update_logs import UpdateLog, UpdateLogs
from .pending import Mempools
from .survey import Surveyor

log = logging.getLogger(__name__)

# The longest that a look waits for a log scan. Nodes soon prune the state of older blocks.
_SCAN_PATIENCE = 10
# A payment that brought no update cuts the wait for the next look to this share of `relayer_poll`.
_HURRIED_SHARE = 0.1
# Unless the relayer has sent something unrelated within this many `relayer_poll`s.
_OTHER_WORK_POLLS = 10


class RelayerWatcher:
    def __init__(
        self,
        oracle: EvmOracle[Any, Any],
        chain: ChainMonitor,
        endpoints: Endpoints[EvmNode],
        updates: UpdateLogs,
        commit: Callable[[list[Transition]], None],
        clock: Clock,
    ) -> None:
        self.name = oracle.name
        self._oracle = oracle
        self._chain = chain
        self._monitor = chain.oracles[oracle.name]
        self._endpoints = endpoints
        self._updates = updates
        self._commit = commit
        self._clock = clock
        self._surveyor = Surveyor(oracle, self._monitor, Mempools())
        self._scanned = asyncio.Event()
        self._scanned_block = inf
        self._looked_at = self._hurried_at = -inf
        # The late feeds at the last look, each with whether it had an alert.
        self._late: dict[str, bool] = {}

    def share_found(self) -> None:
        """Has the polls read the balances of relayers that nothing names."""
        are_fixed = self._oracle.has_fixed_senders
        self._oracle.found_relayers = self._monitor.memory.senders.found(are_fixed)

    def polled(self, block: int) -> None:
        self._surveyor.note_poll(block)

    def scanned(self, block: float) -> None:
        """Updates are in `updates` up to `block`, which is infinite if no scan is owed."""
        self._scanned_block = block
        self._scanned.set()

    async def look_forever(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_SCAN_PATIENCE):
                    await self._scanned.wait()
            if not self._scanned.is_set():
                self._scanned_block = inf
            self._scanned.clear()
            if self._is_due():
                await self.look()

    async def look(self, deadline: float = LOOK_DEADLINE) -> None:
        if (read := self._chain.read) is None or self._chain.coverage.poll_error:
            return
        looked = [relayer.block for relayer in self._monitor.memory.relayers.values()]
        block = int(min(read.head.number, max([self._scanned_block, *looked])))
        self._late = late_feeds(self._monitor, read)
        logged = self._updates.up_to(self.name, block)
        try:
            async with asyncio.timeout(deadline):
                survey = await self._survey(block, logged)
        except (NodeError, TimeoutError) as error:
            problem = str(error) or f"no result within {words.duration(deadline)}"
            if not self._monitor.look_error:
                log.warning("%s: cannot look at the relayer: %s", self.name, problem)
            self._commit(self._chain.observe_relayers(self.name, problem, self._clock.now()))
        else:
            self._updates.forget(self.name, logged)
            self._commit(self._chain.observe_relayers(self.name, survey, self._clock.now()))
            self.share_found()
        self._looked_at = self._clock.now()

    async def look_once(self, deadline: float) -> None:
        """For `check`. The first look may only find out who the relayer is."""
        await self.look(deadline)
        if self._has_new_relayer() and not self._monitor.look_error:
            await self.look(deadline)

    def _has_new_relayer(self) -> bool:
        return any(one not in self._monitor.memory.relayers for one in self._monitor.relayers())

    def _is_due(self) -> bool:
        monitor, read, now = self._monitor, self._chain.read, self._clock.now()
        relayers, period = monitor.relayers(), monitor.rule.relayer_poll
        if read is None or not (relayers or monitor.look_error or self._updates.has_any(self.name)):
            return False
        if now - self._looked_at >= period:
            return True
        if not relayers or monitor.look_error:
            return False
        if self._has_new_relayer():
            return True
        if now - self._looked_at >= _HURRIED_SHARE * period and self._has_paid_in_vain(now):
            return True
        late = late_feeds(monitor, read)
        # The first STALE or DELAYED wants its cause at once.
        if any(late.values()) and not any(self._late.values()):
            return True
        # Among many feeds, one or another is always a little late, so that hurries once a period.
        if late.keys() - self._late.keys() and now - self._hurried_at >= period:
            self._hurried_at = now
            return True
        return False

    def _has_paid_in_vain(self, now: float) -> bool:
        """Whether a balance has fallen since the last look, with no update logged since."""
        monitor = self._monitor
        is_scanned = self._scanned_block == inf and not self._chain.coverage.scan_error
        if Kind.RELAYER_FAILING in monitor.alerts or not (is_scanned and self._oracle.logs_updates):
            return False
        other_work = now - _OTHER_WORK_POLLS * monitor.rule.relayer_poll
        return any(
            (paid_after := self._surveyor.last_paid_after(address)) >= relayer.block
            and relayer.unrelated_at < other_work
            and paid_after >= self._updates.newest_block(self.name)
            for address, relayer in monitor.memory.relayers.items()
        )

    async def _survey(self, block: int, logged: list[UpdateLog]) -> Survey:
        """Not through `Endpoints.ask`, where a refusal would count against the endpoint's logs."""
        endpoints, errors = self._endpoints, []
        for node in sorted(endpoints.nodes, key=lambda node: node is not endpoints.active):
            if self._clock.now() < node.throttled_until:
                continue
            try:
                await node.ensure_chain()
                return await self._surveyor.survey(Inquiry(node), block, logged, self._late)
            except NodeError as error:
                errors.append(f"{node.name}: {error}")
        raise NodeError("; ".join(errors) or "every endpoint asked us to wait")
