"""`chainlink` feeds that are not what they seem: wrappers, and times that are only the block's."""

from collections.abc import Iterable, Iterator

from ..chains.abi import Call, address, call, scaled, sint, uint
from ..chains.later import later
from ..core.observations import Head, Reading
from .dating import Dating, undated
from .evm import Answers
from .inspection import Inside, Inspection
from .wrappers import Time

# A time further behind its block than this is plainly the feed's own.
_MAX_LAG = 15
_TIME = 3
# Aave's oracle never asks an adapter for its decimals, so one need not have the getter.
_AAVE_DECIMALS = 8


class Lookalikes:
    def __init__(self, latest: Iterable[Call]) -> None:
        """Takes each feed's `latestRoundData()`."""
        self._latest = {item.target: item for item in latest}
        # A contract with an aggregator is a real proxy, and needs no probing.
        self._unsorted = [call(contract, "aggregator()") for contract in self._latest]
        self._inspections: dict[str, Inspection] = {}
        self._datings: dict[str, Dating] = {}

    def calls(self, answers: Answers) -> Iterator[Call]:
        yield from self._unsorted
        for contract, inspection in self._inspected(answers).items():
            yield from inspection.calls(answers)
            if (wrapper := inspection.wrapper_in(answers)) and wrapper.price == "latestAnswer()":
                yield from (call(contract, "latestAnswer()"), call(contract, "decimals()"))

    def later_calls(self, answers: Answers, head: Head) -> Iterator[Call]:
        # A feed that is no proxy is tested at first sight, as `check` has no second poll.
        new = {contract: Dating() for contract in self._inspected(answers) if self._unsorted}
        for contract, dating in (new or self._datings).items():
            if dating.wants_test(uint(answers[self._latest[contract]], _TIME), head.time):
                yield self._latest[contract]

    def read(self, answers: Answers, head: Head) -> None:
        self._inspections, self._unsorted = self._inspected(answers), []
        for inspection in self._inspections.values():
            inspection.read(answers, head.time)

    def is_watching(self, contract: str) -> bool:
        """False for a real proxy whose time has proved its own, until its answer changes."""
        return contract in self._datings or contract in self._inspections

    def correct(self, contract: str, reading: Reading, answers: Answers, head: Head) -> Reading:
        """Call it after `read`."""
        inspection, time = self._inspections.get(contract), reading.updated_at
        wrapper, dating = inspection.wrapper if inspection else None, self._datings.get(contract)
        if (
            time
            and head.time - time <= _MAX_LAG
            and not (dating and dating.is_left(time, head.time))
        ):
            dating, latest = self._datings.setdefault(contract, Dating()), self._latest[contract]
            if later(latest) in answers:
                dating.tested(uint(answers[latest], _TIME), uint(answers[later(latest)], _TIME))
            reading = dating.judge(reading, head.time, uint(answers[latest]), wrapper)
        else:
            self._datings.pop(contract, None)
        if not (inspection and wrapper):
            return reading
        if reading.price is None and wrapper.price == "latestAnswer()":
            reading = _answer_alone(contract, answers) or reading
        identity = reading.identity + inspection.identity
        return reading._replace(
            identity=identity, notice=inspection.notice(), extra=Inside(inspection.caps)
        )

    def _inspected(self, answers: Answers) -> dict[str, Inspection]:
        lacking = (c.target for c in self._unsorted if c in answers and not address(answers[c]))
        new = {contract: Inspection(contract) for contract in lacking}
        return new or self._inspections


def _answer_alone(contract: str, answers: Answers) -> Reading | None:
    """Aave's adapters have no rounds."""
    price = sint(answers.get(call(contract, "latestAnswer()")))
    decimals = uint(answers.get(call(contract, "decimals()")))
    decimals = _AAVE_DECIMALS if decimals is None else decimals
    if price is None or decimals > 255:
        return None
    return undated(Reading(scaled(price, -decimals)), Time.NONE)
