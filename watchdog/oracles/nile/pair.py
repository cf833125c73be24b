"""One Nile pair: its active fixings and spot, from getters of which many may not exist."""

from collections.abc import Iterator
from decimal import Decimal

from ...chains.abi import Call, array, call, scaled, sint, uint, word
from ...core.observations import Reading, Update
from ..evm import Answers, unreadable
from .curve import Curve, Forward, as_reading
from .settings import NileFeed

_MAX_FIXINGS = 500


class Pair:
    def __init__(self, contract: str, pair_id: bytes, settings: NileFeed) -> None:
        def getter(name: str) -> Call:
            return call(contract, f"{name}(bytes32)", pair_id)

        self.id = pair_id
        self._contract = contract
        self._settings = settings
        self._valid = getter("isOracleValid")
        self._active = getter("getActiveFixingTimestamps")
        self._enabled = getter("isPairEnabled")
        self._published = getter("getLastForwardPublishTime")
        self._spot_price = getter("lastPublishedSpot")
        self._spot_time = getter("lastPublishedSpotTimestamp")
        self._spot_both = getter("getSpot")
        self._rate = getter("pairForwardRateBps")
        # Each fixing's round and forward. `getForwardPrice` reverts once a forward is old, which
        # is when its age matters.
        self._last_seen: dict[int, tuple[int | None, Forward]] = {}

    def calls(self, answers: Answers) -> Iterator[Call]:
        yield from (self._valid, self._active, self._enabled, self._published)
        yield from (self._spot_price, self._spot_time, self._spot_both, self._rate)
        for fixing in self._fixings(answers) or ():
            yield from self._fixing_calls(fixing)

    def has_lapsed(self, answers: Answers) -> bool:
        """Whether the pair is in use, yet invalid."""
        in_use = uint(answers[self._enabled]) != 0 and bool(self._fixings(answers))
        return in_use and uint(answers[self._valid]) == 0

    def has_fixing_in(self, words: bytes) -> bool:
        """Whether a log's arguments hold one of the fixings that are being published."""
        return any(word(fixing) in words for fixing in self._last_seen)

    def read(self, answers: Answers, now: float) -> Reading:
        valid, active = uint(answers[self._valid]), self._fixings(answers)
        if valid is None:
            return unreadable("isOracleValid", self._contract, answers[self._valid])
        if active is None:
            return unreadable("getActiveFixingTimestamps", self._contract, answers[self._active])
        if uint(answers[self._enabled]) == 0:
            return Reading(invalid="The pair is disabled or was never registered.")
        if not active:
            return Reading(invalid="No forward is published for this pair.")
        # A matured fixing is listed until it is cleared, but no longer published.
        fixings = [fixing for fixing in active if fixing > now] or active[-1:]
        self._last_seen = {fixing: self._forward(answers, fixing, now) for fixing in fixings}
        rounds, forwards = zip(*self._last_seen.values(), strict=True)
        bootstrap = all(number is not None and number <= 1 for number in rounds)
        curve = Curve(forwards, self._spot(answers), self._yearly_rate(answers), bootstrap)
        limits = self._settings.max_forward_age, self._settings.max_spot_age
        invalid = None if valid else "The oracle calls itself invalid: isOracleValid is false."
        return as_reading(curve, now, *limits)._replace(invalid=invalid)

    def _fixings(self, answers: Answers) -> list[int] | None:
        words = array(answers.get(self._active))
        if words is None:
            return None
        return sorted({int.from_bytes(each[-8:]) for each in words})[-_MAX_FIXINGS:]

    def _fixing_calls(self, fixing: int) -> list[Call]:
        names = ("getForwardPrice", "getLastAcceptedForwardPrice", "latestForwardRoundId")
        return [call(self._contract, f"{name}(bytes32,uint64)", self.id, fixing) for name in names]

    def _forward(self, answers: Answers, fixing: int, now: float) -> tuple[int | None, Forward]:
        fresh, baseline, counter = (answers.get(item) for item in self._fixing_calls(fixing))
        number, accepted, published = uint(counter), _price(baseline), uint(fresh, 1)
        if published is not None:
            return number, Forward(fixing, published, _price(fresh), accepted)
        seen_number, seen = self._last_seen.get(fixing, (None, None))
        if seen and seen_number == number:
            return number, seen._replace(accepted=accepted)
        # Its time was never seen, but the revert shows it to be over `max_forward_age` old.
        at_latest = now - self._settings.max_forward_age - 1
        time = min(uint(answers[self._published]) or at_latest, at_latest)
        return number, Forward(fixing, time, accepted or None, accepted)

    def _spot(self, answers: Answers) -> Update | None:
        both = answers[self._spot_both]
        time = uint(answers[self._spot_time]) or uint(both, 1)
        price = _price(answers[self._spot_price]) or _price(both) or Decimal(0)
        return Update(time, price) if time else None

    def _yearly_rate(self, answers: Answers) -> Decimal | None:
        bps = sint(answers[self._rate])
        return self._settings.forward_rate if bps is None else scaled(bps, -4)


def _price(answer: bytes | None) -> Decimal | None:
    value = sint(answer)
    return None if value is None else scaled(value, -18)
