"""The interface of a protocol on an EVM chain. It does no I/O: it asks, and reads answers."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Annotated, ClassVar, Self, TypeVar

from pydantic import model_validator

from ..chains.abi import BALANCE, Call, Log, scaled, uint
from ..chains.switch import Switch
from ..config.section import setting
from ..config.values import Address, Amount, Duration, Interval, one_or_more
from ..core.alerts import Kind
from ..core.memory import NEWS_SECONDS
from ..core.observations import Change, Event, Head, OracleFacts, Reading, Update
from ..core.rules import GasRule
from .admin_events import COMMON_EVENTS, AdminEvent, Administered
from .base import F, Oracle, OracleSettings

# None where the call reverted.
Answers = Mapping[Call, bytes | None]
Events = Iterable[tuple[str, Event | Update]]


class EvmSettings(OracleSettings):
    relayers: Annotated[list[Address], one_or_more(Address)] = setting(
        [], "Accounts that pay for updates. Default: [found](relayers.md#finding-the-relayer)."
    )
    relayer_poll: Interval = setting("1m", "The time between looks at a relayer's nonce.")
    min_balance: Amount = setting(
        0, "LOW_GAS warns under this balance, in the native coin. At 0: ten updates' cost."
    )
    critical_balance: Amount = setting(
        0, "LOW_GAS is critical under this. At 0: two updates' cost."
    )
    min_runway: Duration = setting("24h", "LOW_GAS warns when the balance will last less.")
    critical_runway: Duration = setting("2h", "LOW_GAS is critical when it will last less.")
    runway_sample: Interval = setting("10m", "The spending to observe before giving a runway.")

    @model_validator(mode="after")
    def _warning_comes_first(self) -> Self:
        if self.min_balance and self.critical_balance > self.min_balance:
            raise ValueError("`critical_balance` is above `min_balance`")
        return self

    def gas(self) -> GasRule:
        return GasRule(
            self.min_balance,
            self.critical_balance,
            self.min_runway,
            self.critical_runway,
            self.runway_sample,
        )


class ContractSettings(EvmSettings):
    address: Address = setting(..., "The contract that holds every price.")


S = TypeVar("S", bound=EvmSettings)


class EvmOracle(Oracle[S, F]):
    # Whether `events` gives every update.
    logs_prices: ClassVar[bool] = False
    # How far back its logs still matter after a downtime.
    catch_up: float = NEWS_SECONDS
    # The calldata of getters that many contracts lack. Their reverts are not confirmed alone.
    optional_getters: ClassVar[Collection[bytes]] = ()
    # By topic. They are asked of every contract in `administered`.
    admin_events: ClassVar[Mapping[bytes, AdminEvent]] = COMMON_EVENTS
    # Whether only a few appointed accounts may update, so that a new one is news.
    has_fixed_senders: ClassVar[bool] = False
    # The signatures of the errors with which an update may revert.
    errors: ClassVar[Collection[str]] = ()
    # Why its contract lets an update pass without effect, if it does, and errors that mean that.
    skip_reason: ClassVar[str] = ""
    skip_errors: ClassVar[Collection[str]] = ()
    # Seen to send its updates. They count as its relayers while nothing names any.
    found_relayers: Sequence[str] = ()

    @abstractmethod
    def calls(self, answers: Answers) -> Iterable[Call]:
        """Everything to ask, as far as `answers` tells.

        It is first given the last poll's answers, so dependent calls normally share one
        request, and then the new ones until it names nothing more. It must change no state.
        """

    def later_calls(self, answers: Answers, head: Head) -> Iterable[Call]:
        """What to ask again as of a second later. `read` finds the answers under `later(call)`."""
        return ()

    @abstractmethod
    def read(self, answers: Answers, head: Head) -> dict[str, Reading]:
        """A reading for every subject."""

    def subjects_of(self, item: Call) -> list[str]:
        """The feeds whose reading is in doubt without this call's answer."""
        origins = ((feed.subject, self.origin(self.settings, feed)) for feed in self.feeds)
        here = [(subject, at.asset) for subject, at in origins if at.contract == item.target]
        # An asset starts with its id or its calldata, in hex.
        data = "0x" + item.data.hex()
        named = [s for s, asset in here if asset.removeprefix("0x").partition("/")[0] in data]
        return named or [subject for subject, _ in here]

    def logs_every_update(self, subject: str) -> bool:
        """False for a feed whose price, as far as the last poll tells, can change with no log."""
        return True

    def log_addresses(self) -> Iterable[str]:
        return ()

    def log_topics(self) -> Collection[bytes] | None:
        """None asks for every log."""
        return ()

    def events(self, log: Log) -> Events:
        return ()

    def changes(self, log: Log) -> Iterable[tuple[str, Change]]:
        """Values of a reading's `identity` that a log carries, whether or not they are new."""
        return ()

    def administered(self) -> Iterable[Administered]:
        """A change to the oracle's own `address` is the oracle's alert, and any other a feed's."""
        shared = getattr(self.settings, "address", None)
        for feed in self.feeds:
            contract = self.origin(self.settings, feed).contract
            yield Administered(contract, self.name if contract == shared else feed.subject)

    def needs_calldata(self, log: Log) -> bool:
        return False

    def tells_state_in_logs(self) -> bool:
        """Whether events from before watching began are worth reading."""
        return False

    def switches(self) -> Iterable[Switch]:
        """Recent changes of the contract behind a proxy. They are located before `events` runs."""
        return ()

    def switch_events(self, switch: Switch) -> Events:
        """The price that a switch itself put in force."""
        return ()

    def recall_calls(self) -> Iterable[Call]:
        """What to ask at the block where a restart resumes, to find switches that were missed."""
        return ()

    def recall(self, answers: Answers, block: int, head: Head) -> None:
        """Takes the answers to `recall_calls`."""

    @property
    def logs_updates(self) -> bool:
        """Whether `updated_by` can tell an update from its logs."""
        return self.logs_prices

    def updated_by(self, log: Log) -> Collection[str]:
        """The subjects that a log shows to be updated. `name` stands for an unwatched feed."""
        return [subject for subject, event in self.events(log) if isinstance(event, Update)]

    def aimed_at(self, to: str, calldata: bytes) -> list[str]:
        """The subjects that a transaction may be meant to update. `name` stands for any of them.

        A contract or an asset id counts wherever it appears, so wrappers need no decoding.
        """
        text, served = to + calldata.hex(), defaultdict(list)
        # A search for each contract would take the square of their number.
        addresses = {text[at : at + 40] for at in range(0, len(text), 2)}
        for contract, subject, _ in self.administered():
            if contract[2:] in addresses:
                served[contract].append(subject)
        subjects = [
            found[0] for found in served.values() if found[0] != self.name and not found[1:]
        ]
        if subjects or not served:
            return list(dict.fromkeys(subjects))
        assets = ((f.subject, self.origin(self.settings, f).asset) for f in self.feeds)
        named = [s for s, asset in assets if asset and asset.removeprefix("0x") in text]
        return named or [self.name]

    def relayers(self, answers: Answers) -> list[str]:
        return self.settings.relayers

    def balance_calls(self, answers: Answers) -> list[Call]:
        return [Call(account, BALANCE) for account in self.relayers(answers) or self.found_relayers]

    def facts(self, answers: Answers) -> OracleFacts:
        wei = {item.target: uint(answers.get(item)) for item in self.balance_calls(answers)}
        known = tuple((who, scaled(held, -18)) for who, held in wei.items() if held is not None)
        off = ((Kind.LOW_GAS.value, "no balance can be read"),) if wei and not known else ()
        return OracleFacts(
            relayers=tuple(dict.fromkeys(self.relayers(answers))),
            has_fixed_senders=self.has_fixed_senders,
            balances=known,
            checks_off=off,
        )


def unreadable(function: str, contract: str, answer: bytes | None) -> Reading:
    if answer is None:
        return Reading(invalid=f"{function} reverts on {contract}.")
    if not answer:
        return Reading(invalid=f"{function} returns nothing: {contract} has no code on this chain.")
    return Reading(invalid=f"{function} on {contract} returns data of another shape.")
