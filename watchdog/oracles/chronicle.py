"""Chronicle's Scribe. Only listed callers may read it, and an optimistic price goes live late."""

from collections import deque
from decimal import Decimal

from ..chains.abi import Call, Log, address, array, call, scaled, topic, uint
from ..config.section import setting
from ..config.values import Address
from ..core import words
from ..core.alerts import Kind, Severity
from ..core.checks.jump import change
from ..core.observations import Change, Head, Notice, Reading, Update
from .addressed import AddressedFeed, AddressedOracle, FeedContract, bytes32, known, shown
from .admin_events import NOBODY, arguments_of, logged_change
from .evm import Answers, unreadable

POKED = topic("Poked(address,uint128,uint32)")
OP_POKED = topic("OpPoked(address,address,(bytes32,address,bytes),(uint128,uint32))")
QUORUM_SET = topic("BarUpdated(address,uint8,uint8)")
CHALLENGED = (
    topic("OpPokeChallengedSuccessfully(address,bytes)"),
    topic("OpPokeChallengedSuccessfully(address,(bytes32,address,bytes),bytes)"),
)
_DECIMALS = 18
_SETUP = ("wat()", "bar()", "opChallengePeriod()")
# The longest that a signed price is taken to wait for its block.
_LANDS_WITHIN = 600


class ChronicleFeed(AddressedFeed):
    reader: Address | None = setting(
        None, "The caller to read as, such as your market. Default: any that the contract admits."
    )


class _Scribe(FeedContract[ChronicleFeed]):
    topics = (POKED, OP_POKED, QUORUM_SET, *CHALLENGED)

    def __init__(self, settings: ChronicleFeed) -> None:
        super().__init__(settings)
        self._setup = [call(self.address, getter) for getter in _SETUP]
        self._tolled = call(self.address, "tolled()")
        self.emitters = (self.address,)
        self._challenge_period: int | None = None
        self._polled: deque[Update] = deque(maxlen=32)

    def calls(self, answers: Answers) -> list[Call]:
        """The last gives the price. If the toll refuses the zero address, it is another's read."""
        first = self._read_as(self.settings.reader or NOBODY)
        if self.settings.reader or answers.get(first, b"") is not None:
            return [*self._setup, first]
        admitted = (array(answers.get(self._tolled)) or [])[:1]
        others = [self._read_as(caller) for caller in map(address, admitted) if caller]
        return [*self._setup, self._tolled, first, *others]

    def read(self, answers: Answers, head: Head) -> Reading:
        name, quorum, period = (answers.get(item) for item in self._setup)
        self._challenge_period = uint(period)
        self.logs_every_update = self._challenge_period is None
        answer = answers.get(self.calls(answers)[-1])
        is_set, value, time = (uint(answer, index) for index in range(3))
        if answer is None and bytes32(name):
            who = (
                self.settings.reader or "the zero address; set `reader` to a caller that it admits"
            )
            return Reading(invalid=f"The toll on {self.address} refuses {who}.")
        if value is None or time is None:
            return unreadable("tryReadWithAge()", self.address, answer)
        if not is_set:
            return Reading(invalid=f"tryReadWithAge() says that {self.address} has no value.")
        update = Update(time, scaled(value, -_DECIMALS))
        if update not in self._polled:
            self._polled.append(update)
        identity = known(
            ("name", shown(bytes32(name))),
            ("quorum", uint(quorum)),
            ("challenge period in seconds", self._challenge_period),
        )
        return Reading(update.price, time, identity=identity, notice=self._notice())

    def event(self, log: Log) -> Update | Notice | Change | None:
        arguments = arguments_of(log)
        if log.topics[0] == QUORUM_SET:
            return logged_change(log, "quorum", str(uint(arguments, 1)), str(uint(arguments, 2)))
        if log.topics[0] in CHALLENGED:
            summary = "An optimistic price had a false signature. It was challenged and dropped."
            return Notice(log.time, Kind.INVALID, Severity.WARNING, summary)
        # The price follows the caller, and in OpPoked also the feed and the signature's offset.
        first = 3 if log.topics[0] == OP_POKED else 1
        value, signed = uint(arguments, first), uint(arguments, first + 1)
        if value is None or signed is None:
            return None
        price = scaled(value, -_DECIMALS)
        if log.topics[0] == OP_POKED:
            return self._pending(price, log.time)
        # The log has the time of signing, but the contract keeps that of the block.
        polled = (u for u in self._polled if u.price == price)
        return next(
            (u for u in polled if 0 <= u.time - signed <= _LANDS_WITHIN), Update(signed, price)
        )

    def _pending(self, price: Decimal, time: float) -> Notice | None:
        """Nobody can read it yet, so there is still time to challenge it."""
        served = self._polled[-1].price if self._polled else None
        if not served or (price and change(price, served) <= self.settings.jump):
            return None
        live_at = words.timestamp(time + (self._challenge_period or 0))
        summary = (
            f"An optimistic price of {words.price(price)} will replace {words.price(served)} "
            f"at {live_at} unless it is challenged."
        )
        return Notice(time, Kind.JUMP, Severity.WARNING, summary)

    def _notice(self) -> str | None:
        if not self._challenge_period:
            return None
        return (
            f"Its optimistic prices go live {words.duration(self._challenge_period)} after their "
            "time. `heartbeat` and `delay_hold` should allow for that."
        )

    def _read_as(self, caller: str) -> Call:
        return call(self.address, "tryReadWithAge()")._replace(caller=caller)


class Chronicle(AddressedOracle[ChronicleFeed]):
    feed_model = ChronicleFeed
    contract = _Scribe
    optional_getters = frozenset(call("", getter).data for getter in (*_SETUP, "tolled()"))
