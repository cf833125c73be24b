"""Rules once they are checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from ..config.chain import ChainSettings
from ..config.section import Section, setting
from ..config.validation import suggestion
from ..config.values import TEXT_OR_NUMBER, Interval, Url
from ..core.rules import ChainRule, FeedRule, Overrides, ReferenceRule
from ..delivery.receivers.base import Receiver
from ..errors import InputError
from ..oracles.base import Feed, Oracle
from ..oracles.evm import EvmOracle
from ..references.dex.base import DexPool
from ..references.poller import Subscription

SECTIONS = ("defaults", "chains", "oracles", "references", "markets", "receivers")
OptionalUrl = Annotated[Url | None, BeforeValidator(lambda value: value or None)]


class TopSettings(Section):
    version: Annotated[Literal["1"], TEXT_OR_NUMBER] = setting("1", "The version of this format.")
    heartbeat_url: OptionalUrl = setting(
        None, "A dead man's switch to GET for as long as feeds are read and messages are taken."
    )
    heartbeat_interval: Interval | None = setting(
        None, "The time between pings. Default: 6 polls, up to 1m."
    )
    external_url: OptionalUrl = setting(
        None, "Where people reach the agent's pages, for links in messages. Default: `--listen`."
    )
    runbook_url: OptionalUrl = setting(
        None, "The runbook that messages link to. Default: the agent's own `/runbook`."
    )


@dataclass(frozen=True)
class Chain:
    settings: ChainSettings
    rule: ChainRule
    oracles: Sequence[Oracle[Any, Any]]
    dex_pools: Sequence[DexPool] = ()

    @property
    def is_evm(self) -> bool:
        return all(isinstance(oracle, EvmOracle) for oracle in self.oracles)

    @property
    def is_used(self) -> bool:
        return bool(self.oracles or self.dex_pools)


@dataclass(frozen=True)
class Rulebook:
    settings: TopSettings
    chains: Sequence[Chain]
    # Each after those it is made from.
    references: Sequence[ReferenceRule]
    subscriptions: Sequence[Subscription]
    receivers: Mapping[str, Receiver]
    # From `defaults`, for the watchdog's own alerts.
    overrides: Overrides
    # Allowed, but worth saying once.
    notices: Sequence[str]
    # The keys of monitors that belong to other shards.
    foreign: frozenset[str] = frozenset()

    def find(self, subject: str) -> tuple[Chain, Oracle[Any, Any], Feed[Any]]:
        found = {f.subject: (c, o, f) for c in self.chains for o in c.oracles for f in o.feeds}
        if subject not in found:
            raise InputError(f"the rules have no feed `{subject}`{suggestion(subject, found)}")
        return found[subject]

    def receiver_faults(self) -> list[str]:
        """Left out of loading, because finding them imports Apprise."""
        faults = {name: receiver.fault() for name, receiver in self.receivers.items()}
        return [f"receiver `{name}`: {fault}" for name, fault in faults.items() if fault]

    def feeds(self) -> list[FeedRule]:
        oracles = (oracle for chain in self.chains for oracle in chain.rule.oracles)
        return [feed for oracle in oracles for feed in oracle.feeds]
