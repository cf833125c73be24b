"""One `call` feed: its price, its time, its status and the contracts behind it."""

from collections.abc import Mapping

from ...chains.abi import Call, address, call, scaled, sint, uint
from ...chains.later import later
from ...core.observations import Head, Reading
from ..admin_events import NOBODY
from ..base import Feed
from ..dating import Dating
from ..evm import Answers, unreadable
from ..inspection import Inside, Inspection, asks_for_a_leg
from ..links import LinkReader
from ..wrappers import Wrapper
from .settings import AAVE_PRICE, WRAPPER_PRICES, CallFeed

_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


class Getter:
    def __init__(self, feed: Feed[CallFeed], contract: str) -> None:
        self.feed = feed
        self.contract = contract
        settings = feed.settings
        self._price = settings.ask(contract)
        self._time = settings.ask(contract, settings.timestamp_function)
        self._status = settings.ask(contract, settings.status_function)
        self._links = LinkReader(settings.links, contract)
        self._dating = Dating()
        # The contracts that may be wrappers.
        self._to_inspect = [item.target for item in self._links.calls if asks_for_a_leg(item)]
        if settings.function in WRAPPER_PRICES:
            self._to_inspect.append(contract)
        # Aave's oracle names each asset's source, so it is followed without any `links`.
        source = call(contract, "getSourceOfAsset(address)", settings.encoded_args)
        self._source_calls = [source] if settings.function == AAVE_PRICE else []
        self._source: str | None = None

    def calls(self) -> list[Call]:
        return [self._price, self._time, self._status, *self._links.calls, *self._source_calls]

    def later_calls(self, answers: Answers, head: Head) -> list[Call]:
        time = self._time_in(answers[self._time]) if self.feed.settings.has_timestamp() else None
        return [self._time] if self._dating.wants_test(time, head.time) else []

    def to_inspect(self, answers: Answers) -> list[str]:
        source = self._source_in(answers)
        return [*self._to_inspect, source] if source and source != NOBODY else self._to_inspect

    def read(self, answers: Answers, head: Head, inspections: Mapping[str, Inspection]) -> Reading:
        inspection = inspections.get(self.contract)
        reading = self._reading(answers, head, inspection.wrapper if inspection else None)
        self._source = self._source_in(answers)
        if self._source is None and reading.price is not None:
            # Aave's own oracle would have answered both, so this is another one.
            self._source_calls = []
        if not (self._to_inspect or self._source or self._links.calls):
            return reading
        inside = [inspections[contract] for contract in dict.fromkeys(self.to_inspect(answers))]
        linked, drift = self._links.read(answers)
        identity = {name: leg for each in inside for name, leg in each.identity}
        identity |= ({"source": self._source} if self._source else {}) | linked
        return reading._replace(
            identity=tuple(identity.items()),
            # With `links`, whoever wrote the rules knows what it is.
            notice=inspection.notice() if inspection and not self._links.calls else None,
            extra=Inside(tuple(cap for each in inside for cap in each.caps), drift),
        )

    def _time_in(self, answer: bytes | None) -> int | None:
        settings = self.feed.settings
        time = uint(answer, settings.timestamp or 0)
        return time and time // _A_SECOND[settings.timestamp_unit]

    def _source_in(self, answers: Answers) -> str | None:
        found = (address(answers.get(item)) for item in self._source_calls)
        return next(found, None) or self._source

    def _reading(self, answers: Answers, head: Head, wrapper: Wrapper | None) -> Reading:
        settings, contract = self.feed.settings, self.contract
        price = sint(answers[self._price], settings.price)
        if price is None:
            return unreadable(settings.function, contract, answers[self._price])
        reading = Reading(scaled(price, -settings.decimals), live=not settings.has_timestamp())
        if settings.has_timestamp():
            time = self._time_in(answers[self._time])
            if time is None:
                getter = settings.timestamp_function or settings.function
                return unreadable(getter, contract, answers[self._time])
            reading = reading._replace(updated_at=time)
            if later(self._time) in answers:
                self._dating.tested(time, self._time_in(answers[later(self._time)]))
            has_rounds = settings.function == "latestRoundData()"
            round_id = uint(answers[self._price]) if has_rounds else price
            reading = self._dating.judge(reading, head.time, round_id, wrapper)
        if settings.fallback_status:
            status = uint(answers[self._status], settings.status or 0)
            if status is None:
                getter = settings.status_function or settings.function
                fault = unreadable(getter, contract, answers[self._status])
                return reading._replace(invalid=fault.invalid)
            reading = reading._replace(on_fallback=status in settings.fallback_status)
        return reading
