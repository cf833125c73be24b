"""Any view function that returns a price."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import model_validator

from ..chains.abi import Call, Log, call, scaled, sint, uint
from ..config.feed import FeedSettings
from ..config.section import setting
from ..config.values import Address, one_or_more
from ..core.observations import Fallback, Head, Reading, Recovery
from ..core.rules import CacheRule, FeedRule
from .base import Feed, Origin
from .evm import Answers, Events, EvmOracle, EvmSettings, unreadable
from .signatures import Signature, Small, Topic, encode_arguments
from .wiring import Links

_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_WIRING = "Named [links between contracts](discovery.md#wiring) that RECONFIGURED holds to."


class CallSettings(EvmSettings):
    address: Address | None = setting(None, "The contract of feeds that name none.")
    wiring: Links = setting({}, _WIRING)


class CallFeed(FeedSettings):
    address: Address | None = setting(None, "The contract. Default: the oracle's.")
    function: Signature = setting(..., "The view function, such as `getAssetPrice(address)`.")
    args: Annotated[list[Any], one_or_more(Any)] = setting([], "Its arguments.")
    price: Small = setting(0, "The position of the price among the outputs, from 0.")
    decimals: Small = setting(..., "The price's decimals.")
    timestamp: Small | None = setting(
        None, "The position of the update time. Without one there is no STALE."
    )
    timestamp_function: Signature | None = setting(
        None, "Another getter for the update time. It gets `args` if it takes any."
    )
    timestamp_unit: Literal["s", "ms", "us", "ns"] = setting(
        "s", "The unit of the update time: `s`, `ms`, `us` or `ns`."
    )
    status: Small | None = setting(None, "The position of a status value.")
    status_function: Signature | None = setting(
        None, "Another getter for the status. It gets `args` if it takes any."
    )
    fallback_status: Annotated[list[Small], one_or_more(Small)] = setting(
        [], "The status values that mean serving from a fallback."
    )
    fallback_event: Topic | None = setting(
        None, "The signature or topic of an event that means serving from a fallback."
    )
    recovery_event: Topic | None = setting(
        None, "The event that ends a fallback. Default: the next update ends it."
    )
    wiring: Links = setting({}, _WIRING)

    @model_validator(mode="after")
    def _can_be_called(self) -> Self:
        if bool(self.fallback_status) != (self.status is not None or bool(self.status_function)):
            raise ValueError("`fallback_status` and `status` or `status_function` go together")
        if self.recovery_event and not self.fallback_event:
            raise ValueError("`recovery_event` needs a `fallback_event`")
        for other in (self.timestamp_function, self.status_function):
            self.ask("", other)
        return self

    @cached_property
    def encoded_args(self) -> bytes:
        return encode_arguments(self.function, self.args)

    def ask(self, contract: str, other: str | None = None) -> Call:
        if other is None:
            return call(contract, self.function, self.encoded_args)
        arguments = b"" if other.endswith("()") else encode_arguments(other, self.args)
        return call(contract, other, arguments)

    def has_timestamp(self) -> bool:
        return self.timestamp is not None or self.timestamp_function is not None

    def extend(self, rule: FeedRule) -> FeedRule:
        if not (self.fallback_status or self.fallback_event):
            return rule
        return replace(rule, cache=CacheRule(0, bool(self.recovery_event)))


class _Getter(NamedTuple):
    feed: Feed[CallFeed]
    price: Call
    time: Call
    status: Call


class ViewCall(EvmOracle[CallSettings, CallFeed]):
    settings_model = CallSettings
    feed_model = CallFeed

    def __init__(self, name: str, settings: CallSettings, feeds: Sequence[Feed[CallFeed]]):
        super().__init__(name, settings, feeds)
        self._getters = []
        for feed in feeds:
            contract, own = self.origin(settings, feed).contract, feed.settings
            functions = (None, own.timestamp_function, own.status_function)
            self._getters.append(_Getter(feed, *(own.ask(contract, f) for f in functions)))
        self._logging = [getter for getter in self._getters if getter.feed.settings.fallback_event]
        if self._logging:
            # A fallback lasts until an event ends it, so an old event may tell the present state.
            self.catch_up = 86400

    @staticmethod
    def origin(settings: CallSettings, feed: Feed[CallFeed]) -> Origin:
        own = feed.settings
        if not (contract := own.address or settings.address):
            raise ValueError("needs `address`, here or on its oracle")
        return Origin(contract, f"{own.ask(contract).data.hex()}/{own.price}/{own.decimals}")

    def calls(self, answers: Answers) -> list[Call]:
        return [item for g in self._getters for item in (g.price, g.time, g.status)]

    def read(self, answers: Answers, head: Head) -> dict[str, Reading]:
        return {getter.feed.subject: _reading(getter, answers) for getter in self._getters}

    def log_addresses(self) -> list[str]:
        return [getter.price.target for getter in self._logging]

    def log_topics(self) -> Collection[bytes]:
        feeds = [getter.feed.settings for getter in self._logging]
        return {event for f in feeds for event in (f.fallback_event, f.recovery_event) if event}

    def tells_state_in_logs(self) -> bool:
        return bool(self._logging)

    def events(self, log: Log) -> Events:
        here = [getter.feed for getter in self._logging if getter.price.target == log.address]
        # Where one contract serves several assets, an event usually names the one it concerns.
        words = {*log.topics[1:], *(log.data[at : at + 32] for at in range(0, len(log.data), 32))}
        named = [feed for feed in here if feed.settings.encoded_args[:32] in words]
        for feed in named or here:
            if not named and feed.settings.args and len(log.topics) > 1:
                continue
            if log.topics[:1] == (feed.settings.fallback_event,):
                yield feed.subject, Fallback(log.time)
            elif log.topics[:1] == (feed.settings.recovery_event,):
                yield feed.subject, Recovery(log.time)


def _reading(getter: _Getter, answers: Answers) -> Reading:
    own, contract = getter.feed.settings, getter.price.target
    price = sint(answers[getter.price], own.price)
    if price is None:
        return unreadable(own.function, contract, answers[getter.price])
    reading = Reading(scaled(price, -own.decimals), live=not own.has_timestamp())
    if own.has_timestamp():
        time = uint(answers[getter.time], own.timestamp or 0)
        if time is None:
            function = own.timestamp_function or own.function
            return unreadable(function, contract, answers[getter.time])
        reading = reading._replace(updated_at=time // _A_SECOND[own.timestamp_unit])
    if own.fallback_status:
        status = uint(answers[getter.status], own.status or 0)
        if status is None:
            fault = unreadable(
                own.status_function or own.function, contract, answers[getter.status]
            )
            return reading._replace(invalid=fault.invalid)
        reading = reading._replace(on_fallback=status in own.fallback_status)
    return reading
