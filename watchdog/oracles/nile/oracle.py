"""Nile's registry entry: what to ask its contracts, and how to read their logs."""

from collections.abc import Iterator, Sequence

from eth_hash.auto import keccak

from ...chains.abi import Call, Log, call, topic, uint
from ...core.alerts import Kind
from ...core.observations import Fallback, Head, OracleFacts, Reading
from ...core.runbook import Steps
from ..admin_events import Administered, arguments_of
from ..base import Feed, Origin
from ..evm import Answers, Events, EvmOracle
from .gauges import FEED_GAUGES, ORACLE_GAUGES
from .mode import Mode
from .pair import Pair
from .settings import NileFeed, NileSettings

# The event's name and the order of its arguments are documented; their types are not.
_CACHE_EVENTS = [
    topic(f"SpotCacheFallbackUsed(bytes32,{spot},{cached_at},{block_time})")
    for spot in ("int256", "uint256")
    for cached_at in ("uint64", "uint256")
    for block_time in ("uint64", "uint256")
]
_MAX_UNKNOWN_TOPICS = 32
_RUNBOOK: Steps = {
    Kind.SAFEGUARD: (
        "For Nile's move and deviation safeguards, widen the limit or reset its baseline. The "
        "baseline moves only on acceptance, so a lasting move blocks publishing until then.",
        "For Nile's anchor safeguard, correct the pair's carry rate (`pairForwardRateBps`) or the "
        "publisher's. A wider limit would only hide that they differ.",
    ),
    Kind.MODE: (
        "Find out who changed the mode and why; see whether the oracle is valid.",
        "If the oracle is invalid while the mode reads NORMAL, check the keeper.",
    ),
}


def _id_of(feed: Feed[NileFeed]) -> bytes:
    return bytes.fromhex(feed.settings.id[2:]) if feed.settings.id else keccak(feed.name.encode())


class Nile(EvmOracle[NileSettings, NileFeed]):
    settings_model = NileSettings
    feed_model = NileFeed
    feed_gauges = FEED_GAUGES
    oracle_gauges = ORACLE_GAUGES
    runbook = _RUNBOOK
    has_fixed_senders = True
    logs_updates = True
    # The names of the safeguards' own errors are not published.
    errors = (
        "SpotCacheStale()",
        "OracleStale()",
        "OracleInvalid()",
        "AccessControlUnauthorizedAccount(address,bytes32)",
    )

    def __init__(self, name: str, settings: NileSettings, feeds: Sequence[Feed[NileFeed]]):
        super().__init__(name, settings, feeds)
        self._pairs = [(f, Pair(settings.address, _id_of(f), f.settings)) for f in feeds]
        controller, getters = settings.mode_controller, ("currentMode()", "degradedEnteredAt()")
        self._mode_calls = [call(controller, getter) for getter in getters] if controller else []
        # What each pair last published, and the block of the poll that first showed that.
        self._published: list[object] = []
        self._published_by = 0
        # The unknown topics whose logs have named a fixing that is being published.
        self._with_fixings: set[str] = set()

    @staticmethod
    def origin(settings: NileSettings, feed: Feed[NileFeed]) -> Origin:
        return Origin(settings.address, _id_of(feed).hex())

    def calls(self, answers: Answers) -> list[Call]:
        return self._mode_calls + [item for _, pair in self._pairs for item in pair.calls(answers)]

    def read(self, answers: Answers, head: Head) -> dict[str, Reading]:
        readings = {feed.subject: pair.read(answers, head.time) for feed, pair in self._pairs}
        published: list[object] = [(one.price, one.updated_at) for one in readings.values()]
        if published != self._published:
            self._published, self._published_by = published, head.number
        return readings

    def facts(self, answers: Answers) -> OracleFacts:
        if not self._mode_calls:
            return super().facts(answers)
        number, degraded_since = (uint(answers[item]) for item in self._mode_calls)
        invalid = tuple(feed.name for feed, pair in self._pairs if pair.has_lapsed(answers))
        fault = "currentMode() cannot be read on `mode_controller`" if number is None else None
        mode = Mode(number, degraded_since or None, invalid)
        return super().facts(answers)._replace(unreadable=fault, extra=mode)

    def administered(self) -> Iterator[Administered]:
        yield Administered(self.settings.address, self.name)
        if (controller := self.settings.mode_controller) and controller != self.settings.address:
            yield Administered(controller, self.name, "mode controller")

    def log_addresses(self) -> list[str]:
        return [self.settings.address]

    def log_topics(self) -> None:
        """Every log is read, since a wrongly guessed topic would match nothing and look healthy."""

    def tells_state_in_logs(self) -> bool:
        return True

    def updated_by(self, log: Log) -> list[str]:
        """The publishing event's signature is not documented.

        It is taken to be the commonest of those that name a fixing, or else the commonest of all.
        """
        # A log from after the last publish that a poll has shown is of something else.
        if log.block > self._published_by or not log.topics:
            return []
        # Of two that are as common, the one that came later: set-up events come first.
        seen = reversed(self.unknown_topics)
        candidates = [one for one in seen if one in self._with_fixings or not self._with_fixings]
        commonest = max(candidates, key=self.unknown_topics.__getitem__, default=None)
        if commonest != "0x" + log.topics[0].hex():
            return []
        words = arguments_of(log)
        return [feed.subject for feed, pair in self._pairs if pair.id in words] or [self.name]

    def events(self, log: Log) -> Events:
        if not log.topics or log.topics[0] in self.admin_events:
            return ()
        words = arguments_of(log)
        if log.topics[0] not in (self.settings.cache_events or _CACHE_EVENTS):
            self._count_unknown("0x" + log.topics[0].hex(), words)
            return ()
        cached_at, time = (_as_time(uint(words, index)) for index in (2, 3))
        fallback = Fallback(time or log.time, cached_at)
        return [(feed.subject, fallback) for feed, pair in self._pairs if pair.id == words[:32]]

    def _count_unknown(self, label: str, words: bytes) -> None:
        fits = label in self.unknown_topics or len(self.unknown_topics) < _MAX_UNKNOWN_TOPICS
        self.unknown_topics[label if fits else "other"] += 1
        is_new = fits and label not in self._with_fixings
        if is_new and any(pair.has_fixing_in(words) for _, pair in self._pairs):
            self._with_fixings.add(label)


def _as_time(word: int | None) -> int | None:
    return word if word and word < 10**10 else None
