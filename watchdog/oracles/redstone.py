"""RedStone's push feeds. A feed is a front for an adapter, which stores and logs many prices."""

import re
from collections.abc import Iterator
from typing import Annotated

from pydantic import PlainValidator

from ..chains.abi import Call, Log, address, call, scaled, sint, topic, uint
from ..config.feed import NO_MARKET
from ..config.section import setting
from ..config.values import TEXT_OR_NUMBER
from ..core.alerts import Kind, Severity
from ..core.observations import Head, Notice, Reading, Update
from .addressed import AddressedFeed, AddressedOracle, FeedContract, bytes32, known, shown
from .admin_events import Administered
from .base import Feed, Origin
from .evm import Answers, EvmSettings, unreadable

VALUE_UPDATE = topic("ValueUpdate(uint256,bytes32,uint256)")
# Skips for a timestamp are left out: racing relayers cause them all day.
VALUE_SKIPPED = topic("UpdateSkipDueToInvalidValue(bytes32)")
_USUAL_DECIMALS = 8
_REVERTS_AFTER = 30 * 3600
_LAST_SECOND = 10**11


def _feed_id(value: object) -> bytes:
    if re.fullmatch(r"0x[0-9a-fA-F]{64}", text := str(value)):
        return bytes.fromhex(text[2:])
    if not (isinstance(value, str) and 0 < len(text.encode()) <= 32):
        raise ValueError(f"{value!r} is not a name of up to 32 bytes, such as ETH, or a 32-byte id")
    return text.encode().ljust(32, b"\0")


class RedStoneFeed(AddressedFeed):
    id: Annotated[bytes, PlainValidator(_feed_id), TEXT_OR_NUMBER] | None = setting(
        None, "Only where `address` is the adapter itself: the data feed id, such as `ETH`."
    )

    def consumer_terms(self, heartbeat: float) -> tuple[float, float]:
        normal, max_age = super().consumer_terms(heartbeat)
        # A feed with a longer heartbeat must be a variant with a longer limit.
        return normal, min(max_age, _REVERTS_AFTER) if heartbeat < _REVERTS_AFTER else max_age


class _PriceFeed(FeedContract[RedStoneFeed]):
    topics = (VALUE_UPDATE, VALUE_SKIPPED)

    def __init__(self, settings: RedStoneFeed) -> None:
        super().__init__(settings)
        self._get_id = call(self.address, "getDataFeedId()")
        self._get_adapter = call(self.address, "getPriceFeedAdapter()")
        self._get_decimals = call(self.address, "decimals()")
        self._latest = call(self.address, "latestRoundData()")
        self._id: bytes | None = None
        self._adapter: str | None = None
        self._decimals = _USUAL_DECIMALS
        # Without any of Chainlink's getters, its consumers must be reading the adapter.
        self._has_chainlinks_getters = False
        # The block of the poll that found another adapter or id. Earlier logs were not served.
        self._moved_at = -1

    def calls(self, answers: Answers) -> list[Call]:
        front = [] if self.settings.id else [self._get_id, self._get_adapter, self._latest]
        stored = _stored(*self._source(answers))
        return [*front, self._get_decimals, *([stored] if stored else [])]

    def read(self, answers: Answers, head: Head) -> Reading:
        adapter, feed_id = self._source(answers)
        stored = _stored(adapter, feed_id)
        details, latest = answers.get(stored) if stored else None, answers.get(self._latest)
        if stored:
            if self._id and (adapter, feed_id) != (self._adapter, self._id):
                self._moved_at = head.number
            self._adapter, self._id, self.emitters = adapter, feed_id, (stored.target,)
        if (decimals := uint(answers.get(self._get_decimals))) is not None and decimals <= 255:
            self._decimals = decimals
        # The feed gives what consumers get. The adapter still answers when the feed refuses to.
        kept, served = uint(details, 2), sint(latest, 1) if uint(latest, 4) is not None else None
        value, time = (kept if served is None else served), uint(details, 1) or uint(latest, 3)
        self._has_chainlinks_getters |= served is not None or decimals is not None
        if value is None:
            if self.settings.id:
                return unreadable("getLastUpdateDetailsUnsafe(bytes32)", self.address, details)
            return unreadable("latestRoundData()", self.address, latest)
        # Older adapters lack both the getter and the event, and some feeds convert the value.
        if kept is not None:
            self.logs_every_update = kept == value
        if not (value or time):
            return Reading(invalid=f"{shown(feed_id)} was never written to {adapter}.")
        identity = known(
            ("adapter", adapter),
            ("data feed id", shown(feed_id)),
            ("number of decimals", self._decimals),
        )
        reading = Reading(scaled(value, -self._decimals), _seconds(time or 0), identity=identity)
        if served is not None or self.settings.id or not self._has_chainlinks_getters:
            return reading
        refusal = f"latestRoundData() reverts on {self.address}, so consumers get no price."
        if self._raises_stale(head.time - _seconds(time or 0)):
            return reading._replace(notice=refusal)
        return reading._replace(invalid=refusal)

    def event(self, log: Log) -> Update | Notice | None:
        if log.address != self._adapter or log.block <= self._moved_at:
            return None
        if log.topics[0] == VALUE_SKIPPED and log.data == self._id:
            summary = "The adapter skipped an update because its value was not valid."
            return Notice(log.time, Kind.INVALID, Severity.WARNING, summary)
        value, time = uint(log.data, 0), uint(log.data, 2)
        if value is None or time is None or log.data[32:64] != self._id:
            return None
        update = Update(_seconds(time), scaled(value, -self._decimals))
        return update if self.logs_every_update else None

    def _source(self, answers: Answers) -> tuple[str | None, bytes | None]:
        if self.settings.id:
            return self.address, self.settings.id
        return address(answers.get(self._get_adapter)), bytes32(answers.get(self._get_id))

    def _raises_stale(self, age: float) -> bool:
        """Whether STALE is sure to fire at this age. A closed market would put it to rest."""
        settings = self.settings
        is_on = settings.alerts.get(Kind.STALE) != "off" and settings.market in (None, NO_MARKET)
        return is_on and age > (settings.heartbeat or 0) * float(settings.stale_factor)


class RedStone(AddressedOracle[RedStoneFeed]):
    feed_model = RedStoneFeed
    contract = _PriceFeed
    skip_reason = "its timestamp is not newer than the stored one, or its value is zero"

    @staticmethod
    def origin(settings: EvmSettings, feed: Feed[RedStoneFeed]) -> Origin:
        feed_id = feed.settings.id
        return Origin(feed.settings.address, "0x" + feed_id.hex() if feed_id else "")

    def administered(self) -> Iterator[Administered]:
        yield from super().administered()
        for subject, feed in self._contracts.items():
            adapters = (adapter for adapter in feed.emitters if adapter != feed.address)
            yield from (Administered(adapter, subject, "adapter") for adapter in adapters)


def _stored(adapter: str | None, feed_id: bytes | None) -> Call | None:
    if adapter and feed_id:
        return call(adapter, "getLastUpdateDetailsUnsafe(bytes32)", feed_id)
    return None


def _seconds(time: int) -> int:
    """Adapters on fast chains count in milliseconds or microseconds."""
    while time > _LAST_SECOND:
        time //= 1000
    return time
