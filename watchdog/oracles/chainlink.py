"""Chainlink Data Feeds: prices from each feed's proxy, logs from the aggregator behind it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from ..chains.abi import Call, Log, address, call, scaled, sint, topic, uint
from ..chains.switch import Switch
from ..config.feed import FeedSettings
from ..config.section import setting
from ..config.values import Address
from ..core.alerts import Kind
from ..core.memory import NEWS_SECONDS
from ..core.observations import Head, Identity, Reading, Update
from ..core.rules import FeedRule
from .admin_events import COMMON_EVENTS, Administered, replaces
from .base import Feed, Origin
from .evm import Answers, Events, EvmOracle, EvmSettings, unreadable
from .inspection import OPTIONAL, RUNBOOK, price_cap
from .lookalikes import Lookalikes

ANSWER_UPDATED = topic("AnswerUpdated(int256,uint256,uint256)")
AGGREGATOR_CONFIRMED = topic("AggregatorConfirmed(address,address)")
# Replacing the aggregator raises the phase, which is the top of the round id. Look-alike
# contracts have no phases, so a few feeds' set-ups are also read again on each poll.
_PHASE = slice(22, 24)
_NO_PHASE = bytes(2)
_RECHECKED_A_POLL = 10
_ADMIN_EVENTS = {**COMMON_EVENTS, AGGREGATOR_CONFIRMED: replaces("aggregator", old=0, new=1)}
_CHECKS = ((Kind.SAFEGUARD, price_cap),)


class ChainlinkFeed(FeedSettings):
    address: Address = setting(..., "The feed's proxy.")

    def extend(self, rule: FeedRule) -> FeedRule:
        return replace(rule, protocol_checks=_CHECKS)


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


class _Proxy:
    def __init__(self, feed: Feed[ChainlinkFeed]) -> None:
        self.subject = feed.subject
        self.address = feed.settings.address
        self.latest = call(self.address, "latestRoundData()")
        self.answer: bytes | None = None
        self.reading = Reading()
        self.setup: _Setup | None = None
        # The aggregator alone, which can be read even when every call to it reverts.
        self.target: Identity = ()
        # The last block at which `setup` is known to have held.
        self.setup_at = 0
        # Oldest first. Both aggregators run for a while on each side of a swap.
        self.swaps: list[_Swap] = []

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
        calls = [call(self.address, "decimals()"), call(self.address, "aggregator()")]
        known = self.setup.aggregator if self.setup else None
        if aggregator := address(answers[calls[1]]) if calls[1] in answers else known:
            calls += [call(aggregator, "minAnswer()"), call(aggregator, "maxAnswer()")]
        return calls

    def read_setup(self, answers: Answers, head: Head) -> None:
        found = [answers.get(item) for item in self.setup_calls(answers)]
        old, answer = self.setup, answers[self.latest]
        decimals, aggregator = uint(found[0]), address(found[1])
        self.swaps = [s for s in self.swaps if head.time - s.switch.by.time <= NEWS_SECONDS]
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

    def decode(self, answer: bytes | None) -> None:
        self.answer, setup = answer, self.setup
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


class Chainlink(EvmOracle[EvmSettings, ChainlinkFeed]):
    settings_model = EvmSettings
    feed_model = ChainlinkFeed
    logs_prices = True
    admin_events = _ADMIN_EVENTS
    runbook = RUNBOOK
    optional_getters = OPTIONAL | {
        call("", getter).data for getter in ("aggregator()", "minAnswer()", "maxAnswer()")
    }

    def __init__(self, name: str, settings: EvmSettings, feeds: Sequence[Feed[ChainlinkFeed]]):
        super().__init__(name, settings, feeds)
        self._proxies = [_Proxy(feed) for feed in feeds]
        self._latest = [proxy.latest for proxy in self._proxies]
        self._lookalikes = Lookalikes(self._latest)
        self._turn = 0
        self._index_aggregators()

    @staticmethod
    def origin(settings: EvmSettings, feed: Feed[ChainlinkFeed]) -> Origin:
        return Origin(feed.settings.address)

    def calls(self, answers: Answers) -> list[Call]:
        due = self._setups_due(answers)
        setups = [item for proxy in due for item in proxy.setup_calls(answers)]
        setups += [item for proxy in due for item in proxy.superseded_calls(answers)]
        return [*self._latest, *setups, *self._lookalikes.calls(answers)]

    def later_calls(self, answers: Answers, head: Head) -> Iterator[Call]:
        return self._lookalikes.later_calls(answers, head)

    def read(self, answers: Answers, head: Head) -> dict[str, Reading]:
        moved = False
        for proxy in self._setups_due(answers):
            before = proxy.setup, len(proxy.swaps)
            proxy.read_setup(answers, head)
            proxy.decode(answers[proxy.latest])
            moved = moved or (proxy.setup, len(proxy.swaps)) != before
        if moved:
            self._index_aggregators()
        self._turn += _RECHECKED_A_POLL
        if self._turn >= len(self._proxies):
            self._turn = 0
        for proxy in self._proxies:
            if (answer := answers[proxy.latest]) != proxy.answer or answer is None:
                proxy.decode(answer)
            # Only a proxy with phases shows in every answer that its set-up still holds.
            if answer and answer[_PHASE] != _NO_PHASE:
                proxy.setup_at = head.number
        self._lookalikes.read(answers, head)
        correct = self._lookalikes.correct
        return {p.subject: correct(p.address, p.reading, answers, head) for p in self._proxies}

    def log_addresses(self) -> Collection[str]:
        return self._behind.keys()

    def log_topics(self) -> Collection[bytes]:
        return (ANSWER_UPDATED,)

    def events(self, log: Log) -> Events:
        time = uint(log.data)
        if len(log.topics) != 3 or log.topics[0] != ANSWER_UPDATED or time is None:
            return
        answer = int.from_bytes(log.topics[1], signed=True)
        for proxy in self._behind.get(log.address, ()):
            if (decimals := proxy.decimals_if_served(log)) is not None:
                yield proxy.subject, Update(time, scaled(answer, -decimals))

    def administered(self) -> Iterator[Administered]:
        return iter(self._administered)

    def switches(self) -> list[Switch]:
        return [swap.switch for _, swap in self._swaps]

    def switch_events(self, switch: Switch) -> Events:
        price, time = sint(switch.first_answer, 1), uint(switch.first_answer, 3)
        for proxy, swap in self._swaps:
            if swap.switch is switch and price is not None and time:
                yield proxy.subject, Update(time, scaled(price, -swap.new_decimals))

    def recall_calls(self) -> Iterator[Call]:
        for proxy in self._proxies:
            if proxy.setup and proxy.setup.aggregator:
                yield from proxy.setup_calls({})[:2]

    def recall(self, answers: Answers, block: int, head: Head) -> None:
        for proxy in self._proxies:
            decimals, aggregator = (answers.get(item) for item in proxy.setup_calls({})[:2])
            if not proxy.swaps and (places := uint(decimals)) is not None and places <= 255:
                proxy.note_swap(address(aggregator), places, block, head)
        self._index_aggregators()

    def _setups_due(self, answers: Answers) -> list[_Proxy]:
        changed = [
            proxy
            for proxy in self._proxies
            if ((answer := answers.get(proxy.latest)) != proxy.answer or proxy.setup is None)
            # One that has just begun to revert may have been given a broken aggregator.
            and (
                proxy.setup_is_outdated(answer)
                if answer
                else proxy.answer and proxy.latest in answers
            )
        ]
        return changed + self._proxies[self._turn : self._turn + _RECHECKED_A_POLL]

    def _index_aggregators(self) -> None:
        self._behind: dict[str, list[_Proxy]] = defaultdict(list)
        self._administered = [Administered(proxy.address, proxy.subject) for proxy in self._proxies]
        for proxy in self._proxies:
            if proxy.setup and (aggregator := proxy.setup.aggregator):
                self._administered.append(Administered(aggregator, proxy.subject, "aggregator"))
            current = [proxy.setup.aggregator or proxy.address] if proxy.setup else []
            for aggregator in {*current, *(swap.old_aggregator for swap in proxy.swaps)}:
                self._behind[aggregator].append(proxy)
        self._swaps = [(proxy, swap) for proxy in self._proxies for swap in proxy.swaps]
