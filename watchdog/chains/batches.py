"""Reads many calls from one endpoint, so that no call can spoil another's answer.

A batch that fails is halved, until either both halves pass, and size was the cause, or one call
is left. A call that fails is asked alone before anything is concluded from it.
"""

import asyncio
import re
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from math import inf

from . import multicall
from .abi import Call
from .evm import EvmNode, as_bytes
from .faults import Fault, NodeError
from .limits import Limit

_PLAIN_CALLS_AT_ONCE = 8
# What was learned about a call is tested again after this long.
_TRUST_FOR = 300
# A call that hangs holds its poll up, so it is not tried on every one.
_HUNG_CALL_RESTS = 30
_BARRED_MULTICALL_RESTS = 30
_TO_NOBODY = Call("0x" + "00" * 20, b"")
_BURNS_ALL_GAS = re.compile(r"out ?of ?gas|gas required|invalid ?(fe)?opcode", re.IGNORECASE)


@dataclass(slots=True)
class Results:
    """What is known of one block."""

    # None where the call reverted, or is unread.
    answers: dict[Call, bytes | None] = field(default_factory=dict)
    # The calls that the node gave no verdict on, each with its reason.
    unread: dict[Call, NodeError] = field(default_factory=dict)


class Batcher:
    def __init__(self, node: EvmNode, optional: Container[bytes]) -> None:
        """A call whose data is in `optional` often does not exist, so its revert is believed."""
        settings = node.settings
        self.multicall = settings.multicall
        self.size = Limit(settings.max_calls, node.clock)
        # The calls that answer alone, but not with Multicall3 as their caller.
        self.locked_out: set[Call] = set()
        self._node = node
        self._optional = optional
        self._encoder = multicall.Encoder(settings.multicall or "")
        self._decoder = multicall.Decoder()
        self._multicall_worked = False
        # Each of these holds until the time given.
        self._plain_until = -inf
        self._alone: dict[Call, float] = {}
        self._reverting: dict[Call, float] = {}
        self._hung: dict[Call, tuple[float, NodeError]] = {}

    async def read(self, calls: Sequence[Call], block: int, results: Results) -> None:
        """Adds every call to `results`. Raises NodeError if the node as a whole fails."""
        await self._read_together(self.batchable(calls), block, results)
        if left := [item for item in calls if item not in results.answers]:
            await self._read_plainly(left, block, results)

    def batchable(self, calls: Sequence[Call]) -> Sequence[Call]:
        now = self._node.clock.now()
        if self.multicall is None or now < self._plain_until:
            return ()
        self._alone = {item: until for item, until in self._alone.items() if now < until}
        alone = self._alone
        return [item for item in calls if not (item.caller or (alone and item in alone))]

    async def aggregate(
        self, calls: Sequence[Call], tag: str, timeout: float | None = None
    ) -> list[bytes | None]:
        """One request to Multicall3, with nothing confirmed."""
        message = {"to": self.multicall, "data": self._encoder.calldata(calls)}
        reply = as_bytes(await self._node.request("eth_call", message, tag, timeout=timeout))
        if not reply and not self._multicall_worked:
            self.multicall = None
        try:
            answers = self._decoder.decode(reply, len(calls))
        except ValueError as error:
            raise NodeError(f"Multicall3: {error}") from None
        self._multicall_worked = True
        return answers

    def accept(
        self, calls: Sequence[Call], answers: Sequence[bytes | None], results: Results
    ) -> list[Call]:
        """Files a batch's answers, and returns the calls whose failure must be confirmed."""
        found = dict(zip(calls, answers, strict=True))
        passed = [item for item in (*self._reverting, *self.locked_out) if found.get(item)]
        self.locked_out.difference_update(passed)
        for item in passed:
            self._reverting.pop(item, None)
        failed = [item for item in found if found[item] is None] if None in answers else []
        if all(map(self._is_known_to_revert, failed)):
            failed = []
        for item in failed:
            del found[item]
        results.answers.update(found)
        return failed

    def _is_known_to_revert(self, item: Call) -> bool:
        if self._node.clock.now() < self._reverting.get(item, -inf):
            return True
        return item.data in self._optional and all(c.target != item.target for c in self.locked_out)

    async def _read_together(
        self, calls: Sequence[Call], block: int, results: Results, patience: float | None = None
    ) -> bool:
        """Returns whether every batch passed whole. `patience` is the timeout while halving."""
        whole, done = True, 0
        while done < len(calls):
            batch = calls[done : done + self.size.value]
            done += len(batch)
            if batch := self.batchable(batch):
                whole &= await self._read_batch(batch, block, results, patience)
        return whole

    async def _read_batch(
        self, calls: Sequence[Call], block: int, results: Results, patience: float | None
    ) -> bool:
        set_apart = len(self._alone)
        try:
            answers = await self.aggregate(calls, hex(block), patience)
        except NodeError as error:
            # `Pace` has waited already, so size is the cause if an empty batch passes.
            if error.may_be_about_size and len(calls) > 1:
                patience = await self._check_multicall(block, error)
                self._node.pace.rate.reset()
            elif error.is_general:
                raise
            else:
                patience = patience or await self._check_multicall(block, error)
            if patience is None:
                return False
        else:
            if await self._confirm(self.accept(calls, answers, results), block, results):
                return True
        if len(calls) == 1:
            self._set_apart(calls[0])
            return False
        half = (len(calls) + 1) // 2
        first = await self._read_together(calls[:half], block, results, patience)
        second = await self._read_together(calls[half:], block, results, patience)
        if first and second and len(self._alone) == set_apart:
            self.size.lower(len(calls))
        return False

    async def _check_multicall(self, block: int, refusal: NodeError) -> float | None:
        """Sends an empty batch. Returns how long a small one may take, or None if none works."""
        node = self._node
        if self.multicall is None:
            return None
        started = node.clock.now()
        try:
            await self.aggregate((), hex(block), node.timeout / 2)
        except NodeError as error:
            if error.is_transient:
                raise refusal from None
            # Either Multicall3 is barred or every call is, which the plain calls will show.
            self._plain_until = node.clock.now() + _BARRED_MULTICALL_RESTS
            return None
        return min(node.timeout, max(node.timeout / 5, 3 * (node.clock.now() - started)))

    async def _confirm(self, failed: Sequence[Call], block: int, results: Results) -> bool:
        """Asks each call alone. Returns False on finding one that its batch left without gas."""
        now = self._node.clock.now()
        self._reverting = {item: until for item, until in self._reverting.items() if now < until}
        for item in failed:
            if self._is_known_to_revert(item):
                results.answers[item] = None
                continue
            await self._read_alone(item, block, results, failed_in_batch=True)
            if results.answers[item] is not None:
                if await self.aggregate([item], hex(block)) != [None]:
                    return False
                self.locked_out.add(item)
                self._set_apart(item)
            elif item not in results.unread:
                self._reverting[item] = now + _TRUST_FOR
        return True

    async def _read_plainly(self, calls: Sequence[Call], block: int, results: Results) -> None:
        for start in range(0, len(calls), _PLAIN_CALLS_AT_ONCE):
            group = calls[start : start + _PLAIN_CALLS_AT_ONCE]
            reads = (self._read_alone(item, block, results) for item in group)
            # Every read ends before any error is raised, so none outlives its poll.
            errors = [e for e in await asyncio.gather(*reads, return_exceptions=True) if e]
            if not errors and len(results.unread) == len(results.answers):
                errors = [*results.unread.values()] if await self._is_down(block) else []
            if errors:
                self._plain_until = -inf
                self._hung.clear()
                raise errors[0]

    async def _is_down(self, block: int) -> bool:
        try:
            await self._node.call(_TO_NOBODY, block, self._node.timeout / 2)
        except NodeError:
            return True
        return False

    async def _read_alone(
        self, item: Call, block: int, results: Results, failed_in_batch: bool = False
    ) -> None:
        node, results.answers[item] = self._node, None
        rests_until, last_error = self._hung.get(item, (-inf, None))
        if last_error and node.clock.now() < rests_until:
            results.unread[item] = last_error
            return
        self._hung.pop(item, None)
        try:
            patience = node.timeout / 2 if last_error else None
            results.answers[item] = await node.call(item, block, patience)
        except NodeError as error:
            if error.is_general or error.fault is Fault.BEHIND:
                raise
            burns_gas = _BURNS_ALL_GAS.search(str(error))
            if burns_gas or error.fault in (Fault.TIMEOUT, Fault.TOO_LARGE):
                self._set_apart(item)
            if error.fault is Fault.TIMEOUT:
                self._hung[item] = node.clock.now() + _HUNG_CALL_RESTS, error
            # After a failure in a batch, a refusal is a revert whatever its wording.
            agrees = failed_in_batch and error.status == 200 and item not in self.locked_out
            if burns_gas or agrees or error.fault is Fault.REVERTED:
                self.locked_out.discard(item)
            else:
                results.unread[item] = error

    def _set_apart(self, item: Call) -> None:
        self._alone[item] = self._node.clock.now() + _TRUST_FOR
