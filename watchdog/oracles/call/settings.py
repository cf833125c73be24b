"""The keys of a `call` oracle and its feeds, and the checks that they set up."""

from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import model_validator

from ...chains.abi import Call, call
from ...config.feed import FeedSettings
from ...config.section import setting
from ...config.values import Address, one_or_more
from ...core.alerts import Kind
from ...core.rules import CacheRule, FeedRule, OracleCheck
from ..evm import EvmSettings
from ..inspection import price_cap, rewired
from ..links import Links, oracle_rewired
from ..signatures import Signature, Small, Topic, encode_arguments
from ..wrappers import WRAPPERS

AAVE_PRICE = "getAssetPrice(address)"
WRAPPER_PRICES = {wrapper.price for wrapper in WRAPPERS}
_LINKS_HELP = "Named [links between contracts](discovery.md#links) that RECONFIGURED holds to."


class CallSettings(EvmSettings):
    address: Address | None = setting(None, "The contract of feeds that name none.")
    links: Links = setting({}, _LINKS_HELP)

    def checks(self) -> tuple[tuple[Kind, OracleCheck], ...]:
        return ((Kind.RECONFIGURED, oracle_rewired),) if self.links else ()

    @model_validator(mode="after")
    def _links_have_contracts(self) -> Self:
        if not self.address and not all(link.address for link in self.links.values()):
            raise ValueError("each `links` entry needs `address`, there or on its oracle")
        return self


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
    links: Links = setting({}, _LINKS_HELP)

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
        if self.fallback_status or self.fallback_event:
            rule = replace(rule, cache=CacheRule(0, bool(self.recovery_event)))
        if self.links or self.function in (AAVE_PRICE, *WRAPPER_PRICES):
            checks = (Kind.SAFEGUARD, price_cap), (Kind.RECONFIGURED, rewired)
            rule = replace(rule, protocol_checks=checks)
        return rule
