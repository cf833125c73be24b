"""Flow ALP's price aggregator. A router holds one aggregator for each token; each is a feed."""

from collections.abc import Sequence
from decimal import Decimal
from importlib.resources import files
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from ..config.feed import FeedSettings
from ..config.section import setting
from ..config.values import TEXT_OR_NUMBER, hex_of
from ..core import words
from ..core.alerts import Kind, Severity
from ..core.checks.jump import find_jump
from ..core.observations import Notice, Reading, Update
from ..core.rules import Tolerance
from ..redact import outside_text
from .base import Feed, Gauge, Oracle, OracleSettings, Origin

FlowAddress = Annotated[str, PlainValidator(hex_of(16, "a Flow address")), TEXT_OR_NUMBER]
TypeId = Annotated[str, Field(pattern=r"^A\.[0-9a-f]{16}(\.\w+){2}$")]
Unsigned = Annotated[int, Field(ge=0, lt=2**64), TEXT_OR_NUMBER]

_NOTICES = {
    "PriceNotAvailable": (Kind.INVALID, "A source gave no price: {oracleType}."),
    "PriceNotWithinSpreadTolerance": (
        Kind.INVALID,
        "The sources are {spread} apart, where {maxAllowedSpread} is allowed.",
    ),
    "PriceNotWithinHistoryTolerance": (
        Kind.JUMP,
        "A price moved {relativeDiff} from its history, where {maxAllowedRelativeDiff} is allowed.",
    ),
}
_ORACLE_UPDATED = (Kind.RECONFIGURED, "Pool {poolUUID} now uses the oracle {newOracleType}.")


class FlowSettings(OracleSettings):
    address: FlowAddress = setting(..., "The account that holds the aggregator contract.")
    contract: str = setting(
        "PriceOracleAggregatorv1", "The contract's name.", pattern=r"^[A-Za-z_]\w*$"
    )
    oracle_updated_event: TypeId | None = setting(
        None, "Default: `FlowALPEvents.PriceOracleUpdated` at `address`."
    )


class FlowFeed(FeedSettings):
    storage_id: Unsigned = setting(..., "The storage id of this token's aggregator.")
    token: TypeId = setting(..., "The token's type, such as `A.1654653399040a61.FlowToken.Vault`.")
    min_history: Unsigned = setting(0, "Its `minimumPriceHistory`, used to explain a nil price.")

    def has_timestamp(self) -> bool:
        # An aggregator may keep no history, and then nothing dates its price.
        return self.heartbeat is not None


class Flow(Oracle[FlowSettings, FlowFeed]):
    settings_model = FlowSettings
    feed_model = FlowFeed
    feed_gauges = (
        Gauge(
            "feed_history_entries",
            (),
            "The length of a Flow aggregator's history.",
            lambda evidence: [(evidence.reading.extra,)],
        ),
    )

    def __init__(self, name: str, settings: FlowSettings, feeds: Sequence[Feed[FlowFeed]]):
        super().__init__(name, settings, feeds)
        template = files(__package__).joinpath("flow.cdc").read_text()
        self.script = template.replace("ADDRESS", settings.address).replace(
            "CONTRACT", settings.contract
        )
        account = f"A.{settings.address[2:]}"
        updated = settings.oracle_updated_event or f"{account}.FlowALPEvents.PriceOracleUpdated"
        self.event_types = {
            f"{account}.{settings.contract}.{event}": notice for event, notice in _NOTICES.items()
        } | {updated: _ORACLE_UPDATED}

    @staticmethod
    def origin(settings: FlowSettings, feed: Feed[FlowFeed]) -> Origin:
        return Origin(settings.address, f"{settings.contract}/{feed.settings.storage_id}")

    def arguments(self, feed: Feed[FlowFeed]) -> list[tuple[str, str]]:
        return [("UInt64", str(feed.settings.storage_id)), ("String", feed.settings.token)]

    def read(self, feed: Feed[FlowFeed], result: Any, now: float) -> Reading:
        try:
            price = None if result["price"] is None else _amount(result["price"])
            history = [
                Update(float(_amount(time)), _amount(value)) for time, value in result["history"]
            ]
        except (LookupError, TypeError, ValueError):
            return Reading(invalid="The script's result has another shape.")
        return Reading(
            price,
            history[-1].time if history else None,
            None if price is not None else _why_nil(feed.settings, history, now),
            live=True,
            checks_off=() if history else ((Kind.STALE.value, "the history is empty"),),
            extra=len(history),
        )

    def notice(self, event_type: str, fields: Any, time: float) -> Notice:
        """The events name no aggregator or token, so they belong to the oracle as a whole."""
        kind, template = self.event_types[event_type]
        try:
            summary = template.format_map({name: _shown(value) for name, value in fields.items()})
        except (AttributeError, KeyError):
            summary = "Its fields have another shape."
        return Notice(time, kind, Severity.WARNING, f"{event_type.split('.')[-1]}: {summary}")


def _amount(value: object) -> Decimal:
    if not isinstance(value, Decimal):
        raise TypeError
    return value


def _shown(value: object) -> str:
    return words.percent(value) if isinstance(value, Decimal) else outside_text(value, 120)


def _why_nil(settings: FlowFeed, history: list[Update], now: float) -> str:
    recent = [
        entry for entry in history if now - entry.time <= settings.jump_window and entry.price > 0
    ]
    tolerance = Tolerance(settings.jump, settings.drift, settings.jump_window)
    # A rejected price still enters the history, so the newest entry may be the culprit.
    if recent and (jump := find_jump(recent[-1], reversed(recent[:-1]), tolerance)):
        return f"price() returns nil. Its history moved {jump}."
    if len(recent) < settings.min_history:
        return (
            f"price() returns nil: {len(recent)} of {settings.min_history} history entries needed."
        )
    return "price() returns nil: a source has no price, or they disagree, or the price is unstable."
