"""Chainlink Data Feeds: prices from each feed's proxy, logs from the aggregator behind it."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import NamedTuple

from ..chains.abi import Call, Log, address, call, scaled, sint, topic, uint
from ..config.feed import FeedSettings
from ..config.section import setting
from ..config.values import Address
from ..core.observations import Head, Reading, Update
from .base import Feed, Origin
from .evm import Answers, Events, EvmOracle, EvmSettings, unreadable

ANSWER_UPDATED = topic("AnswerUpdated(int256,uint256,uint256)")
# Replacing the aggregator raises the phase, which is the top of the round id. Look-alike
# contracts have no phases, so a few feeds' set-ups are also read again on each poll.
_PHASE = slice(22, 24)
_RECHECKED_A_POLL = 10


class ChainlinkFeed(FeedSettings):
    address: Address = setting(..., "The feed's proxy.")


class _Setup(NamedTuple):
    phase: bytes
    decimals: int
    aggregator: str | None
    bounds: tuple[Decimal, Decimal] | None
    identity: tuple[tuple[str, str], ...]


class _Proxy:
    __slots__ = ("address", "answer", "followed_from", "latest", "reading", "setup", "subject")

    def __init__(self, feed: Feed[ChainlinkFeed]) -> None:
        self.subject = feed.subject
        self.address = feed.settings.address
        self.latest = call(self.address, "latestRoundData()")
        self.answer: bytes | None = None
        self.reading = Reading()
        self.setup: _Setup | None = None
        # A new aggregator runs for a while before the proxy adopts it.
        self.followed_from = 0

    def setup_is_outdated(self, answer: bytes | None) -> bool:
        return bool(answer and (self.setup is None or answer[_PHASE] != self.setup.phase))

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
        if decimals is None or decimals > 255 or not answer:
            self.setup = None
            return
        limits = [scaled(limit, -decimals) for limit in map(sint, found[2:]) if limit is not None]
        bounds = (limits[0], limits[1]) if len(limits) == 2 and limits[0] < limits[1] else None
        identity = [("number of decimals", str(decimals))]
        identity += [("aggregator", aggregator)] if aggregator else []
        self.setup = _Setup(answer[_PHASE], decimals, aggregator, bounds, tuple(identity))
        if old and old.aggregator != aggregator:
            self.followed_from = head.number

    def decode(self, answer: bytes | None) -> None:
        self.answer, setup = answer, self.setup
        if answer is None or len(answer) < 160:
            self.reading = unreadable("latestRoundData()", self.address, answer)
        elif setup is None:
            self.reading = Reading(invalid=f"decimals() cannot be read on {self.address}.")
        else:
            price = scaled(int.from_bytes(answer[32:64], signed=True), -setup.decimals)
            updated_at = int.from_bytes(answer[96:128])
            self.reading = Reading(price, updated_at, bounds=setup.bounds, identity=setup.identity)


class Chainlink(EvmOracle[EvmSettings, ChainlinkFeed]):
    settings_model = EvmSettings
    feed_model = ChainlinkFeed
    logs_prices = True

    def __init__(self, name: str, settings: EvmSettings, feeds: Sequence[Feed[ChainlinkFeed]]):
        super().__init__(name, settings, feeds)
        self._proxies = [_Proxy(feed) for feed in feeds]
        self._latest = [proxy.latest for proxy in self._proxies]
        self._behind: dict[str, list[_Proxy]] = {}
        self._turn = 0

    @staticmethod
    def origin(settings: EvmSettings, feed: Feed[ChainlinkFeed]) -> Origin:
        return Origin(feed.settings.address)

    def calls(self, answers: Answers) -> list[Call]:
        due = self._setups_due(answers)
        return self._latest + [item for proxy in due for item in proxy.setup_calls(answers)]

    def read(self, answers: Answers, head: Head) -> dict[str, Reading]:
        moved = False
        for proxy in self._setups_due(answers):
            before = proxy.setup
            proxy.read_setup(answers, head)
            proxy.decode(answers[proxy.latest])
            moved = moved or proxy.setup != before
        if moved:
            self._index_aggregators()
        self._turn += _RECHECKED_A_POLL
        if self._turn >= len(self._proxies):
            self._turn = 0
        for proxy in self._proxies:
            if (answer := answers[proxy.latest]) != proxy.answer or answer is None:
                proxy.decode(answer)
        return {proxy.subject: proxy.reading for proxy in self._proxies}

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
            if proxy.setup and log.block >= proxy.followed_from:
                yield proxy.subject, Update(time, scaled(answer, -proxy.setup.decimals))

    def _setups_due(self, answers: Answers) -> list[_Proxy]:
        changed = [
            proxy
            for proxy in self._proxies
            if ((answer := answers.get(proxy.latest)) != proxy.answer or proxy.setup is None)
            and proxy.setup_is_outdated(answer)
        ]
        return changed + self._proxies[self._turn : self._turn + _RECHECKED_A_POLL]

    def _index_aggregators(self) -> None:
        self._behind = defaultdict(list)
        for proxy in self._proxies:
            if proxy.setup:
                self._behind[proxy.setup.aggregator or proxy.address].append(proxy)
