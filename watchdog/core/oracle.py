"""Follows one oracle as a whole: its administrators, its relayers and its protocol's checks."""

from collections.abc import Mapping, Sequence

from .alerts import Kind, Transition, Verdict
from .checks.gas import low_gas, track
from .feed import FeedMonitor
from .memory import NEWS_SECONDS
from .monitor import ContractMonitor
from .observations import Change, Event, Head, Notice, OracleFacts, ReadTime, Reference
from .rules import OracleRule

_KINDS = (Kind.LOW_GAS, Kind.RECONFIGURED, Kind.INVALID, Kind.JUMP)


class OracleMonitor(ContractMonitor):
    def __init__(self, rule: OracleRule, references: Mapping[str, Reference]) -> None:
        key = f"oracle/{rule.name}"
        self._checks = dict(rule.protocol_checks)
        kinds = (*self._checks, *_KINDS)
        super().__init__(key, rule.name, rule.place, rule.overrides, kinds, rule.source)
        self.rule = rule
        self.feeds = [FeedMonitor(feed, references) for feed in rule.feeds]
        self.facts = OracleFacts()

    def update(
        self, read: ReadTime, facts: OracleFacts | None, events: Sequence[Event] = ()
    ) -> list[Transition]:
        if facts is not None:
            self._observe(facts, read.head)
        for event in events:
            if isinstance(event, Change):
                self._note_change(event)
            elif isinstance(event, Notice) and read.chain_time - event.time <= NEWS_SECONDS:
                self._flag_notice(event)
        verdicts = self._verdicts(read.chain_time)
        return self._settle(verdicts, read, self.rule.clear_after, at_once=self._checks)

    def _observe(self, facts: OracleFacts, head: Head) -> None:
        self.facts = facts
        self._identify(facts.identity, head)
        known = self.memory.spending
        spending = {
            address: track(known.get(address), balance, head.time, self.rule.gas)
            for address, balance in facts.balances
        }
        if spending != known:
            self.memory.spending = spending
            self._mark_changed()

    def _verdicts(self, chain_time: float) -> dict[Kind, Verdict]:
        verdicts = {kind: judge(self.facts, chain_time) for kind, judge in self._checks.items()}
        if self.memory.spending or Kind.LOW_GAS in dict(self.facts.checks_off):
            verdicts[Kind.LOW_GAS] = low_gas(self.memory.spending, self.rule.gas)
        return verdicts
