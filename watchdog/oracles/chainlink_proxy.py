"""One Chainlink proxy: its set-up, its latest answer, and the aggregators that it has swapped."""

from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from ..chains.abi import Call, Log, address, call, scaled, sint, topic, uint
from ..chains.switch import Switch
from ..core.memory import NEWS_SECONDS
from ..core.observations import Head, Identity, Reading
from .evm import Answers, unreadable

AGGREGATOR_CONFIRMED = topic("AggregatorConfirmed(address,address)")
# Replacing the aggregator raises the phase, which is the top of the round id.
_PHASE = slice(22, 24)
_NO_PHASE = bytes(2)
_REMEMBERED = 10_000


class _Setup(NamedTuple):
    phase: bytes
    decimals: int
    aggregator: str | None
    bounds: tuple[Decimal, Decimal] | None
    identity: Identity
    superseded: Identity


class _Swap(NamedTuple):
    old_aggregator: str
    old_decimals: int
    new_decimals: int
    switch: Switch


class Proxy:
    def __init__(self, subject: str, contract: str) -> None:
        self.subject = subject
        self.address = contract
        self.latest = call(self.address, "latestRoundData()")
        self.answer: bytes | None = None
        # The time of the block at which `reading` last changed.
        self.answered_at = 0.0
        self.reading = Reading()
        self.setup: _Setup | None = None
        # The aggregator alone, which can be read even when every call to it reverts.
        self.target: Identity = ()
        # The last block at which `setup` is known to have held.
        self.setup_at = 0
        # Oldest first. Both aggregators run for a while on each side of a swap.
        self.swaps: list[_Swap] = []
        self.own_calls = [call(contract, "decimals()"), call(contract, "aggregator()")]
        # What `setup` and `reading` were made from.
        self._setup_answers: list[bytes | None] = []
        self._decoded: object = None

    def needs_setup(self, answers: Answers) -> bool:
        if answer := answers.get(self.latest):
            return self.setup_is_outdated(answer) and (answer != self.answer or not self.setup)
        # One that has just begun to revert may have been given a broken aggregator.
        return bool(self.answer) and self.latest in answers

    def stood_until(self, block: int) -> None:
        """Only a proxy with phases shows in every answer that its set-up still holds."""
        if self.answer and self.answer[_PHASE] != _NO_PHASE:
            self.setup_at = block

    def setup_is_outdated(self, answer: bytes | None) -> bool:
        return bool(answer and (self.setup is None or answer[_PHASE] != self.setup.phase))

    def superseded_calls(self, answers: Answers) -> list[Call]:
        """Old proxies log no swap, so one that is undone between two polls shows only here."""
        answer = answers.get(self.latest)
        if answer and self.setup_is_outdated(answer) and int.from_bytes(answer[_PHASE]) > 2:
            phase = int.from_bytes(answer[_PHASE]) - 1
            return [call(self.address, "phaseAggregators(uint16)", phase)]
        return []

    def setup_calls(self, answers: Answers) -> list[Call]:
        calls = self.own_calls
        known = self.setup.aggregator if self.setup else None
        if aggregator := address(answers[calls[1]]) if calls[1] in answers else known:
            return [*calls, *_bound_calls(aggregator)]
        return calls

    def read_setup(self, answers: Answers, head: Head) -> None:
        found = [answers.get(item) for item in self.setup_calls(answers)]
        old, answer = self.setup, answers[self.latest]
        self.swaps = [s for s in self.swaps if head.time - s.switch.by.time <= NEWS_SECONDS]
        if old and answer and answer[_PHASE] == old.phase and found == self._setup_answers:
            self.setup_at = head.number
            return
        decimals, aggregator = uint(found[0]), address(found[1])
        lost_aggregator = old and old.aggregator and not aggregator
        if lost_aggregator and not self.setup_is_outdated(answer):
            return
        self.target = (("aggregator", aggregator),) if aggregator else ()
        if decimals is None or decimals > 255 or not answer:
            self.setup = None
            return
        limits = [scaled(limit, -decimals) for limit in map(sint, found[2:]) if limit is not None]
        bounds = (limits[0], limits[1]) if len(limits) == 2 and limits[0] < limits[1] else None
        identity = (("number of decimals", str(decimals)), *self.target)
        superseded = old.superseded if old and old.phase == answer[_PHASE] else ()
        if aggregator and (phase := int.from_bytes(answer[_PHASE])):
            identity += (("phase", str(phase)),)
            for item in self.superseded_calls(answers):
                if previous := address(answers.get(item)):
                    superseded = ("phase", str(phase - 1)), ("aggregator", previous)
        self.setup = _Setup(answer[_PHASE], decimals, aggregator, bounds, identity, superseded)
        self._setup_answers = found
        if old:
            self.note_swap(old.aggregator, old.decimals, self.setup_at, head)
        self.setup_at = head.number

    def note_swap(self, aggregator: str | None, decimals: int, block: int, head: Head) -> None:
        """At `block`, the proxy had this aggregator."""
        new = self.setup
        if aggregator and new and new.aggregator and new.aggregator != aggregator:
            getter = call(self.address, "aggregator()")
            switch = Switch(getter, new.aggregator, AGGREGATOR_CONFIRMED, self.latest, block, head)
            self.swaps.append(_Swap(aggregator, decimals, new.decimals, switch))

    def decimals_if_served(self, log: Log) -> int | None:
        """None for a log of an aggregator that the proxy was not serving just then."""
        for swap in self.swaps:
            if (side := swap.switch.side_of(log)) <= 0:
                return swap.old_decimals if side and log.address == swap.old_aggregator else None
        setup = self.setup
        return (
            setup.decimals if setup and log.address == (setup.aggregator or self.address) else None
        )

    def decode(self, answer: bytes | None, time: float) -> None:
        if self._decoded == (inputs := (answer, self.setup, self.target)):
            return
        self.answer, self.answered_at, setup, self._decoded = answer, time, self.setup, inputs
        if answer is None or len(answer) < 160:
            self.reading = unreadable("latestRoundData()", self.address, answer)
            self.reading = self.reading._replace(identity=self.target)
        elif setup is None:
            fault = f"decimals() cannot be read on {self.address}."
            self.reading = Reading(invalid=fault, identity=self.target)
        else:
            price = scaled(int.from_bytes(answer[32:64], signed=True), -setup.decimals)
            updated_at = int.from_bytes(answer[96:128])
            self.reading = Reading(
                price,
                updated_at,
                bounds=setup.bounds,
                identity=setup.identity,
                superseded=setup.superseded,
            )


@lru_cache(_REMEMBERED)
def _bound_calls(aggregator: str) -> tuple[Call, Call]:
    return call(aggregator, "minAnswer()"), call(aggregator, "maxAnswer()")
