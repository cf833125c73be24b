"""Tells an update time from the block's time passed off as one."""

from ..core.alerts import Kind
from ..core.observations import Reading
from .wrappers import Time, Wrapper

# A real feed may share the time of a block or two by chance.
_BLOCKS_TO_BE_SURE = 3


class Dating:
    """A time is the block's if it keeps step with the blocks while the round stands still.

    One reading out of step ends the doubt, so a feed that stops is always judged by its age.
    """

    __slots__ = ("_block_time", "_blocks", "_lag", "_round")

    def __init__(self) -> None:
        self._block_time = self._lag = 0.0
        self._round: int | None = None
        self._blocks = 0

    def judge(
        self, reading: Reading, block_time: float, round_id: int | None, wrapper: Wrapper | None
    ) -> Reading:
        """The reading, less its time if that is false. A real update changes `round_id`."""
        if not (time := reading.updated_at):
            return reading
        # Some adapters give the block's time as their round, too.
        lag, round_id = block_time - time, None if round_id == time else round_id
        if block_time != self._block_time:
            self._blocks = self._blocks + 1 if (lag, round_id) == (self._lag, self._round) else 1
            self._block_time, self._lag, self._round = block_time, lag, round_id
        is_known = wrapper and wrapper.time in (Time.NONE, Time.BLOCK) and not lag
        if is_known or self._blocks >= _BLOCKS_TO_BE_SURE:
            return undated(reading, Time.BLOCK)
        return reading


def undated(reading: Reading, why: Time) -> Reading:
    off = (*reading.checks_off, (Kind.STALE.value, why.value))
    return reading._replace(updated_at=None, live=True, checks_off=off)
