"""Follows one oracle as a whole: its mode, its administrators and its relayers."""

from collections.abc import Mapping

from .alerts import Kind, Transition, Verdict
from .checks.gas import low_gas, track
from .checks.mode import protocol_mode
from .feed import FeedMonitor
from .memory import NEWS_SECONDS
from .monitor import ContractMonitor
from .observations import Event, Notice, OracleFacts, Reference
from .rules import OracleRule

_KINDS = (Kind.MODE, Kind.LOW_GAS, Kind.RECONFIGURED, Kind.INVALID, Kind.JUMP)


class OracleMonitor(ContractMonitor):
    def __init__(self, rule: OracleRule, references: Mapping[str, Reference]) -> None:
        key = f"oracle/{rule.name}"
        super().__init__(key, rule.name, rule.place, rule.overrides, _KINDS, rule.source)
        self.rule = rule
        self.feeds = [FeedMonitor(feed, references) for feed in rule.feeds]
        self.facts = OracleFacts()

    def observe(self, facts: OracleFacts, block_time: float) -> None:
        self.facts = facts
        self.identify(facts.identity)
        known = self.memory.spending
        spending = {
            address: track(known.get(address), balance, block_time, self.rule.gas)
            for address, balance in facts.balances
        }
        if spending != known:
            self.memory.spending = spending
            self.tracker.changed = True

    def observe_event(self, event: Event, now: float, clock: float) -> None:
        if isinstance(event, Notice) and clock - event.time <= NEWS_SECONDS:
            self.flag_notice(event)

    def verdicts(self, clock: float) -> dict[Kind, Verdict]:
        verdicts = {}
        if self.facts.mode:
            verdicts[Kind.MODE] = protocol_mode(self.facts.mode, clock)
        if self.memory.spending or Kind.LOW_GAS in dict(self.facts.checks_off):
            verdicts[Kind.LOW_GAS] = low_gas(self.memory.spending, self.rule.gas)
        return verdicts

    def evaluate(self, now: float, clock: float) -> list[Transition]:
        return self.settle(self.verdicts(clock), now, self.rule.clear_after, (Kind.MODE,))
