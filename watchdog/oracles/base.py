"""What every protocol has, whatever its chain."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import ClassVar, Generic, NamedTuple, TypeVar

from ..config.feed import FeedSettings
from ..config.section import ALERTS_HELP, AlertLevels, Section, setting
from ..config.values import Duration, Name
from ..core.alerts import Kind
from ..core.rules import GasRule, OracleCheck
from ..core.runbook import Steps


class OracleSettings(Section):
    type: str = setting(..., "The protocol.")
    chain: Name = setting(..., "The name of its chain.")
    clear_after: Duration | None = setting(
        None, "How long the oracle's own alerts take to resolve. Default: as for its feeds."
    )
    alerts: AlertLevels = setting({}, f"{ALERTS_HELP} Its feeds inherit this.")

    def gas(self) -> GasRule:
        return GasRule(Decimal(0), Decimal(0), 0, 0, 0)

    def checks(self) -> tuple[tuple[Kind, OracleCheck], ...]:
        """The protocol's checks of the oracle as a whole. A feed's come from its `extend`."""
        return ()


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


class Gauge(NamedTuple):
    """A protocol's own metric. A row is the values of `labels`, then the sample or None."""

    name: str
    labels: tuple[str, ...]
    help: str
    # Takes a feed's `Evidence`, or an oracle's `OracleFacts` and the chain's time.
    rows: Callable[..., Iterable[tuple[object, ...]]]


class Oracle(ABC, Generic[S, F]):
    """A protocol's registry entry: all that the rest of the program knows of it."""

    settings_model: ClassVar[type[OracleSettings]]
    feed_model: ClassVar[type[FeedSettings]]
    feed_gauges: ClassVar[tuple[Gauge, ...]] = ()
    oracle_gauges: ClassVar[tuple[Gauge, ...]] = ()
    runbook: ClassVar[Steps] = {}

    def __init__(self, name: str, settings: S, feeds: Sequence[Feed[F]]) -> None:
        self.name = name
        self.settings = settings
        self.feeds = feeds
        self.unknown_topics: Counter[str] = Counter()

    @staticmethod
    @abstractmethod
    def origin(settings: S, feed: Feed[F]) -> Origin:
        """Raises ValueError if the settings do not say."""
