"""What RedStone, API3 and Chronicle share: each feed is a contract that tells its own set-up."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import ClassVar, Generic, TypeVar

from ..chains.abi import Call, Log
from ..config.feed import FeedSettings
from ..config.section import setting
from ..config.values import Address
from ..core.observations import Event, Head, Reading, Update
from .base import Feed, Origin
from .evm import Answers, Events, EvmOracle, EvmSettings


class AddressedFeed(FeedSettings):
    address: Address = setting(..., "The contract that consumers read.")


A = TypeVar("A", bound=AddressedFeed)


class FeedContract(ABC, Generic[A]):
    """One feed. Its set-up is asked on every poll, so a change shows in the poll that meets it."""

    topics: ClassVar[Collection[bytes]]

    def __init__(self, settings: A) -> None:
        self.settings = settings
        self.address = settings.address
        # These two are as of the last `read`.
        self.emitters: Collection[str] = ()
        self.logs_every_update = False

    @abstractmethod
    def calls(self, answers: Answers) -> Iterable[Call]: ...

    @abstractmethod
    def read(self, answers: Answers, head: Head) -> Reading: ...

    @abstractmethod
    def event(self, log: Log) -> Event | Update | None:
        """`log` is from one of its `emitters`, and has one of its `topics`."""


class AddressedOracle(EvmOracle[EvmSettings, A]):
    settings_model = EvmSettings
    logs_prices = True
    contract: ClassVar[type[FeedContract]]  # type: ignore[type-arg]

    def __init__(self, name: str, settings: EvmSettings, feeds: Sequence[Feed[A]]) -> None:
        super().__init__(name, settings, feeds)
        self._contracts = {feed.subject: self.contract(feed.settings) for feed in feeds}
        self._listeners: dict[str, list[str]] = {}

    @staticmethod
    def origin(settings: EvmSettings, feed: Feed[A]) -> Origin:
        return Origin(feed.settings.address)

    def calls(self, answers: Answers) -> list[Call]:
        return [item for one in self._contracts.values() for item in one.calls(answers)]

    def read(self, answers: Answers, head: Head) -> dict[str, Reading]:
        readings = {subject: one.read(answers, head) for subject, one in self._contracts.items()}
        self._listeners = defaultdict(list)
        for subject, one in self._contracts.items():
            for emitter in one.emitters:
                self._listeners[emitter].append(subject)
        return readings

    def logs_every_update(self, subject: str) -> bool:
        return self._contracts[subject].logs_every_update

    def log_addresses(self) -> Collection[str]:
        return self._listeners.keys()

    def log_topics(self) -> Collection[bytes]:
        return self.contract.topics

    def events(self, log: Log) -> Events:
        if log.topics and log.topics[0] in self.contract.topics:
            for subject in self._listeners.get(log.address, ()):
                if event := self._contracts[subject].event(log):
                    yield subject, event


def known(*named: tuple[str, object]) -> tuple[tuple[str, str], ...]:
    """A reading's `identity`, without the values that could not be read."""
    return tuple((name, str(value)) for name, value in named if value is not None)


def bytes32(answer: bytes | None) -> bytes | None:
    return answer if answer and len(answer) == 32 and any(answer) else None


def shown(identifier: bytes | None) -> str | None:
    """A bytes32 as the short name that it holds, or else in hex."""
    if identifier is None:
        return None
    name = identifier.rstrip(b"\0").decode("latin-1")
    return name if name.isascii() and name.isprintable() else "0x" + identifier.hex()
