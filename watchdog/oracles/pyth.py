"""Pyth on EVM. A price is only as fresh as its last push, so the heartbeat is the pusher's."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from ..chains.abi import Call, Log, call, scaled, sint, topic, uint
from ..config.feed import FeedSettings
from ..config.section import setting
from ..config.values import Hash, Threshold
from ..core.observations import Head, Reading, Update
from ..core.rules import FeedRule
from .base import Feed, Origin
from .evm import Answers, ContractSettings, Events, EvmOracle, unreadable

PRICE_FEED_UPDATE = topic("PriceFeedUpdate(bytes32,uint64,int64,uint64)")


class PythFeed(FeedSettings):
    id: Hash = setting(..., "The price feed id.")
    max_confidence: Threshold = setting(
        "2%", "INVALID warns when the confidence interval is a larger share of the price."
    )

    def extend(self, rule: FeedRule) -> FeedRule:
        return replace(rule, max_confidence=self.max_confidence)


class Pyth(EvmOracle[ContractSettings, PythFeed]):
    settings_model = ContractSettings
    feed_model = PythFeed
    logs_prices = True
    errors = (
        "InsufficientFee()",
        "NoFreshUpdate()",
        "InvalidArgument()",
        "InvalidUpdateData()",
        "InvalidUpdateDataSource()",
        "InvalidWormholeVaa()",
        "PriceFeedNotFound()",
        "PriceFeedNotFoundWithinRange()",
        "StalePrice()",
    )
    skip_reason = "its publish time is not newer than the stored one"
    skip_errors = ("NoFreshUpdate()",)

    def __init__(self, name: str, settings: ContractSettings, feeds: Sequence[Feed[PythFeed]]):
        super().__init__(name, settings, feeds)
        self._subjects: dict[bytes, list[str]] = defaultdict(list)
        for feed in feeds:
            self._subjects[bytes.fromhex(feed.settings.id[2:])].append(feed.subject)
        self._calls = {
            asset: call(settings.address, "getPriceUnsafe(bytes32)", asset)
            for asset in self._subjects
        }
        # The event carries no exponent.
        self._exponents: dict[bytes, int] = {}

    @staticmethod
    def origin(settings: ContractSettings, feed: Feed[PythFeed]) -> Origin:
        return Origin(settings.address, feed.settings.id)

    def calls(self, answers: Answers) -> Collection[Call]:
        return self._calls.values()

    def read(self, answers: Answers, head: Head) -> dict[str, Reading]:
        return {
            subject: self._reading(asset, answers[item])
            for asset, item in self._calls.items()
            for subject in self._subjects[asset]
        }

    def log_addresses(self) -> list[str]:
        return [self.settings.address]

    def log_topics(self) -> Collection[bytes]:
        return (PRICE_FEED_UPDATE,)

    def events(self, log: Log) -> Events:
        time, price = uint(log.data, 0), sint(log.data, 1)
        if len(log.topics) != 2 or log.topics[0] != PRICE_FEED_UPDATE:
            return ()
        exponent = self._exponents.get(log.topics[1])
        if time is None or price is None or exponent is None:
            return ()
        update = Update(time, scaled(price, exponent))
        return [(subject, update) for subject in self._subjects[log.topics[1]]]

    def aimed_at(self, to: str, calldata: bytes) -> list[str]:
        """The contract holds many other people's prices, so a transaction must name one of ours."""
        return [subject for subject in super().aimed_at(to, calldata) if subject != self.name]

    def _reading(self, asset: bytes, answer: bytes | None) -> Reading:
        if answer is None:
            return Reading(invalid="getPriceUnsafe reverts: this id was never pushed to the chain.")
        price, width, exponent = sint(answer, 0), uint(answer, 1), sint(answer, 2)
        time = uint(answer, 3)
        if price is None or width is None or exponent is None or not time or abs(exponent) > 127:
            return unreadable("getPriceUnsafe", self.settings.address, answer)
        self._exponents[asset] = exponent
        confidence = scaled(width, exponent)
        return Reading(scaled(price, exponent), time, confidence=confidence)
