"""Follows one oracle as a whole: its administrators, its relayers and its protocol's checks."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import partial

from . import words
from .alerts import Kind, Severity, Transition, Verdict, unknown
from .checks.gas import low_gas, track
from .checks.relayer import link, relayer_failing
from .feed import FeedMonitor
from .memory import is_news
from .monitor import ContractMonitor
from .observations import Change, Event, Head, Notice, OracleFacts, ReadTime, Reference
from .relayer import Failure, Relayer, Survey
from .rules import OracleRule

NOT_UPDATING = (Kind.STALE, Kind.DELAYED)
_KINDS = (Kind.LOW_GAS, Kind.RELAYER_FAILING, Kind.RECONFIGURED, Kind.INVALID, Kind.JUMP)
# The longest that one look at the relayers may take.
LOOK_DEADLINE = 120


class OracleMonitor(ContractMonitor):
    def __init__(self, rule: OracleRule, references: Mapping[str, Reference]) -> None:
        key = f"oracle/{rule.name}"
        self._checks = dict(rule.protocol_checks)
        kinds = (*self._checks, *_KINDS)
        super().__init__(key, rule.name, rule.place, rule.overrides, kinds, rule.source)
        self.rule = rule
        self.feeds = [FeedMonitor(feed, references) for feed in rule.feeds]
        self.facts = OracleFacts()
        # Why the last look at the relayers failed.
        self.look_error: str | None = None
        self._by_subject = {feed.rule.subject: feed for feed in self.feeds}

    def relayers(self) -> Sequence[str]:
        """Those that the rules or the contracts name, or else those seen to send the updates."""
        return self.facts.relayers or self.memory.senders.found(self.facts.has_fixed_senders)

    def looked_at(self, now: float) -> dict[str, Relayer]:
        """The relayers whose last look is recent enough to judge by."""
        known, oldest = self.memory.relayers, now - 3 * self.rule.relayer_poll - LOOK_DEADLINE
        found = (a for a in self.relayers() if a in known and known[a].looked_at >= oldest)
        return {} if self.look_error else {address: known[address] for address in found}

    def update_cost(self) -> Decimal | None:
        return self.memory.senders.cost()

    def checks_off(self, now: float) -> dict[str, str]:
        off, why = dict(self.facts.checks_off), self._why_unseen(now)
        if not why and self.facts.has_fixed_senders and not self.relayers():
            why = "no relayer is named, and no update has shown one yet"
        if why and Kind.RELAYER_FAILING in self.kinds:
            off[Kind.RELAYER_FAILING] = why
        return off

    def update(
        self, read: ReadTime, facts: OracleFacts | None, events: Sequence[Event] = ()
    ) -> list[Transition]:
        if facts is not None:
            self._observe(facts, read.head)
        for event in events:
            if isinstance(event, Change):
                self._note_change(event)
            elif isinstance(event, Notice) and is_news(event.time, read.chain_time):
                self._flag_notice(event)
        self._forget_mended({})
        return self._settle(self._verdicts(read), read, self.rule.clear_after, self._checks)

    def absorb(self, survey: Survey, read: ReadTime, now: float) -> None:
        """Takes in a look at the relayers. `update` judges it."""
        memory = self.memory
        self.look_error = None
        self._mark_changed()
        memory.senders.least_cost = survey.least_cost or memory.senders.least_cost
        if strangers := memory.senders.absorb(survey.updates, self.facts):
            new = dict.fromkeys(update.sender for update in strangers)
            usual = self.facts.relayers or [a for a in memory.senders.known if a not in new][-3:]
            summary = (
                f"An update came from a new sender, {', '.join(new)}, and not from "
                f"{' or '.join(usual)}. Transaction: {link(strangers[0].transaction, self.rule)}"
            )
            self._flag_notice(Notice(read.chain_time, Kind.RECONFIGURED, Severity.WARNING, summary))
        for address, look in survey.looks.items():
            memory.relayers.setdefault(address, Relayer()).absorb(look, now)
        memory.relayers = {a: memory.relayers[a] for a in self.relayers() if a in memory.relayers}
        self._forget_mended(survey.landed)

    def _observe(self, facts: OracleFacts, head: Head) -> None:
        if facts.has_fixed_senders and facts.relayers != self.facts.relayers:
            self.memory.senders.admit(facts.relayers)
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

    def _forget_mended(self, landed: Mapping[str, int]) -> None:
        for relayer in self.memory.relayers.values():
            if relayer.failures and relayer.forget_mended(
                self.rule.name, partial(self._is_mended, landed)
            ):
                self._mark_changed()

    def _is_mended(self, landed: Mapping[str, int], subject: str, failure: Failure) -> bool:
        """Whether the feed has been updated since, by anyone."""
        if landed.get(subject, -1) >= failure.block:
            return True
        if subject == self.rule.name:
            return any(self._is_mended(landed, other, failure) for other in self._by_subject)
        if (feed := self._by_subject.get(subject)) is None:
            return True
        newest = feed.memory.updates[-1:]
        return any(one.block >= failure.block and one.appeared >= failure.time for one in newest)

    def _why_unseen(self, now: float) -> str | None:
        if self.look_error:
            return f"the relayer's transactions cannot be read: {self.look_error}"
        if unseen := [address for address in self.relayers() if address not in self.looked_at(now)]:
            last = self.memory.relayers.get(unseen[0])
            since = f"for {words.duration(now - last.looked_at)}" if last else "yet"
            return f"relayer {unseen[0]} has not been looked at {since}"
        return None

    def _verdicts(self, read: ReadTime) -> dict[Kind, Verdict]:
        facts, spending = self.facts, self.memory.spending
        verdicts = {kind: judge(facts, read.chain_time) for kind, judge in self._checks.items()}
        # Where several accounts update and none is appointed, one that runs dry may have retired.
        may_retire = not (facts.relayers or facts.has_fixed_senders) and self.memory.senders.vary()
        if (spending or Kind.LOW_GAS in dict(facts.checks_off)) and not may_retire:
            verdicts[Kind.LOW_GAS] = low_gas(spending, self.rule.gas, self.update_cost())
        if self.relayers():
            verdicts[Kind.RELAYER_FAILING] = self._judge_relayers(read.at.now)
        return verdicts

    def _judge_relayers(self, now: float) -> Verdict:
        if why := self._why_unseen(now):
            return unknown(why)
        relayers, alerting = self.looked_at(now), set()
        if any(relayer.failures for relayer in relayers.values()):
            late = [f for f in self.feeds if any(kind in f.alerts for kind in NOT_UPDATING)]
            alerting = {name for feed in late for name in (feed.rule.subject, self.rule.name)}
        return relayer_failing(relayers, self.facts.has_fixed_senders, alerting, self.rule)
