"""Nile Markets: FX forwards for each pair, and the protocol's mode."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

from eth_hash.auto import keccak

from ..chains.abi import Call, Log, call, topic, uint
from ..config.feed import FeedSettings
from ..config.section import setting
from ..config.values import Address, Duration, Hash, Name, SignedRatio, Threshold, one_or_more
from ..core.observations import Fallback, Head, Mode, OracleFacts, Reading
from ..core.rules import CacheRule, FeedRule, Safeguards
from .base import Feed, Origin
from .evm import Answers, ContractSettings, Events, EvmOracle
from .nile_pair import Pair
from .signatures import Topic

# The event's name and the order of its arguments are documented; their types are not.
_CACHE_EVENTS = [
    topic(f"SpotCacheFallbackUsed(bytes32,{spot},{cached_at},{block_time})")
    for spot in ("int256", "uint256")
    for cached_at in ("uint64", "uint256")
    for block_time in ("uint64", "uint256")
]
_MAX_UNKNOWN_TOPICS = 32


class NileSettings(ContractSettings):
    mode_controller: Address | None = setting(None, "The ModeController. Without it, no MODE.")
    cache_events: Annotated[list[Topic], one_or_more(Topic)] = setting(
        [], "Signatures or topics that replace the candidates for `SpotCacheFallbackUsed`."
    )


class NileFeed(FeedSettings):
    id: Hash | None = setting(None, "The pair id. Default: keccak256 of the feed's name.")
    market: Name | None = setting("fx", "The hours in which the cache is not expected.")
    max_forward_age: Duration = setting("60s", "The age at which the contract refuses a forward.")
    max_spot_age: Duration = setting("30s", "A spot further behind its forwards was cached.")
    cache_limit: Duration = setting("96h", "The age at which the contract refuses its cache.")
    cache_warning: Duration = setting("12h", "CACHE_FALLBACK is critical this near the limit.")
    cache_grace: Duration = setting("0s", "How long the cache is tolerated after the open.")
    min_spacing: Duration = setting("10s", "The contract's `minForwardUpdateSpacing`.")
    max_move: Threshold = setting("200bps", "The contract's `maxOracleMovePerUpdateBps`.")
    max_prior_deviation: Threshold = setting("50bps", "The contract's `maxDeviationVsPriorBps`.")
    max_anchor_deviation: Threshold = setting("150bps", "The contract's `maxAnchorDeviationBps`.")
    safeguard_warning: Threshold = setting("80%", "The share of a limit at which SAFEGUARD fires.")
    forward_rate: SignedRatio | None = setting(
        None, "The yearly carry, where `pairForwardRateBps` cannot be read."
    )

    def extend(self, rule: FeedRule) -> FeedRule:
        cache = CacheRule(
            self.cache_limit, self.cache_warning, self.cache_grace, self.max_spot_age, False
        )
        safeguards = Safeguards(
            self.min_spacing,
            self.max_move,
            self.max_prior_deviation,
            self.max_anchor_deviation,
            self.safeguard_warning,
        )
        return replace(rule, publishes_when_closed=True, cache=cache, safeguards=safeguards)


def _id_of(feed: Feed[NileFeed]) -> bytes:
    return bytes.fromhex(feed.settings.id[2:]) if feed.settings.id else keccak(feed.name.encode())


class Nile(EvmOracle[NileSettings, NileFeed]):
    settings_model = NileSettings
    feed_model = NileFeed

    def __init__(self, name: str, settings: NileSettings, feeds: Sequence[Feed[NileFeed]]):
        super().__init__(name, settings, feeds)
        self._pairs = [
            (
                f,
                Pair(
                    settings.address, _id_of(f), f.settings.max_forward_age, f.settings.forward_rate
                ),
            )
            for f in feeds
        ]
        controller, getters = settings.mode_controller, ("currentMode()", "degradedEnteredAt()")
        self._mode_calls = [call(controller, getter) for getter in getters] if controller else []

    @staticmethod
    def origin(settings: NileSettings, feed: Feed[NileFeed]) -> Origin:
        return Origin(settings.address, _id_of(feed).hex())

    def calls(self, answers: Answers) -> list[Call]:
        return self._mode_calls + [item for _, pair in self._pairs for item in pair.calls(answers)]

    def read(self, answers: Answers, head: Head) -> dict[str, Reading]:
        return {feed.subject: pair.read(answers, head.time) for feed, pair in self._pairs}

    def facts(self, answers: Answers) -> OracleFacts:
        if not self._mode_calls:
            return super().facts(answers)
        number, degraded_since = (uint(answers[item]) for item in self._mode_calls)
        invalid = tuple(feed.name for feed, pair in self._pairs if pair.has_lapsed(answers))
        return super().facts(answers)._replace(mode=Mode(number, degraded_since or None, invalid))

    def log_addresses(self) -> list[str]:
        return [self.settings.address]

    def log_topics(self) -> None:
        """A wrong topic would match nothing and look like health."""

    def tells_state_in_logs(self) -> bool:
        return True

    def events(self, log: Log) -> Events:
        if not log.topics:
            return ()
        if log.topics[0] not in (self.settings.cache_events or _CACHE_EVENTS):
            label = "0x" + log.topics[0].hex()
            fits = label in self.unknown_topics or len(self.unknown_topics) < _MAX_UNKNOWN_TOPICS
            self.unknown_topics[label if fits else "other"] += 1
            return ()
        words = b"".join(log.topics[1:]) + log.data
        cached_at, time = (_as_time(uint(words, index)) for index in (2, 3))
        fallback = Fallback(time or log.time, cached_at)
        return [(feed.subject, fallback) for feed, pair in self._pairs if pair.id == words[:32]]


def _as_time(word: int | None) -> int | None:
    return word if word and word < 10**10 else None
