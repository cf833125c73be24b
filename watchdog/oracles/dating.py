"""Tells an update time from the block's time passed off as one.

A feed that really updates in every block has the block's time too. The test is to ask again as
of a second later: only a false time moves. Where a node cannot do that, a time is false if it
keeps step with the blocks while the round stands still. Either way, one reading out of step
restores STALE, so a feed that stops is always judged by its age.
"""

from ..core.alerts import Kind
from ..core.observations import Reading
from .wrappers import Time, Wrapper

# A real feed may share the time of a block or two by chance.
_BLOCKS_TO_BE_SURE = 3


class Dating:
    __slots__ = ("_block_time", "_blocks", "_lag", "_moves", "_round", "_was_tested")

    def __init__(self) -> None:
        # Of the last reading: its block's time, how far its own was behind that, and its round.
        self._block_time: float | None = None
        self._lag = 0.0
        self._round: int | None = None
        # The blocks in a row with that lag and round.
        self._blocks = 0
        # Whether it was asked as of a second later, and whether its time then moved (None if the
        # node could not tell). Both are forgotten when the lag changes.
        self._was_tested = False
        self._moves: bool | None = None

    def wants_test(self, time: int | None, block_time: float) -> bool:
        in_step = time and block_time - time == self._lag and block_time != self._block_time
        return bool(in_step) and not self._was_tested

    def is_left(self, time: float, block_time: float) -> bool:
        """Whether a newer block has left this time where it was, which no false time does."""
        last = self._block_time
        return last is not None and block_time > last and time == last - self._lag

    def tested(self, time: int | None, time_later: int | None) -> None:
        self._was_tested = True
        self._moves = time_later > time if time and time_later else None

    def judge(
        self, reading: Reading, block_time: float, round_id: int | None, wrapper: Wrapper | None
    ) -> Reading:
        """The reading, less its time if that is false. A real update changes `round_id`."""
        if not (time := reading.updated_at):
            return reading
        # Some adapters give the block's time as their round, too.
        lag, round_id = block_time - time, None if round_id == time else round_id
        if lag != self._lag:
            self._was_tested, self._moves, self._blocks = False, None, 0
        if block_time != self._block_time:
            self._blocks = self._blocks + 1 if round_id == self._round else 1
        self._block_time, self._lag, self._round = block_time, lag, round_id
        is_known = bool(wrapper and wrapper.time in (Time.NONE, Time.BLOCK) and not lag)
        seems_false = is_known or self._blocks >= _BLOCKS_TO_BE_SURE
        is_false = seems_false if self._moves is None else self._moves
        return undated(reading, Time.BLOCK) if is_false else reading


def undated(reading: Reading, why: Time) -> Reading:
    off = (*reading.checks_off, (Kind.STALE.value, why.value))
    return reading._replace(updated_at=None, live=True, checks_off=off)
