"""What every protocol has, whatever its chain."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from typing import ClassVar, Generic, NamedTuple, TypeVar

from ..config.feed import FeedSettings
from ..config.section import ALERTS_HELP, AlertLevels, Section, setting
from ..config.values import Duration, Name
from ..core.rules import GasRule


class OracleSettings(Section):
    type: str = setting(..., "The protocol.")
    chain: Name = setting(..., "The name of its chain.")
    clear_after: Duration | None = setting(
        None, "How long the oracle's own alerts take to resolve. Default: as for its feeds."
    )
    alerts: AlertLevels = setting({}, f"{ALERTS_HELP} Its feeds inherit this.")

    def gas(self) -> GasRule:
        return GasRule(Decimal(0), Decimal(0), 0, 0, 0)


S = TypeVar("S", bound=OracleSettings)
F = TypeVar("F", bound=FeedSettings)


class Feed(NamedTuple, Generic[F]):
    name: str
    subject: str
    settings: F


class Origin(NamedTuple):
    """Where a price is read: a contract, and which of its prices."""

    contract: str
    asset: str = ""


class Oracle(ABC, Generic[S, F]):
    settings_model: ClassVar[type[OracleSettings]]
    feed_model: ClassVar[type[FeedSettings]]

    def __init__(self, name: str, settings: S, feeds: Sequence[Feed[F]]) -> None:
        self.name = name
        self.settings = settings
        self.feeds = feeds
        self.unknown_topics: Counter[str] = Counter()

    @staticmethod
    @abstractmethod
    def origin(settings: S, feed: Feed[F]) -> Origin:
        """Raises ValueError if the settings do not say."""
