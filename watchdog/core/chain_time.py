"""What time it is on a chain, whether it makes blocks, and whether the host's clock agrees.

A halt is a block number that has stopped rising. The host's wall clock is trusted only to date
the first head that is seen, and only if no block follows it.
"""

from collections import deque
from math import inf

from .observations import Head, Moment, ReadTime

# A chain's clock and the host's may differ by this much without remark.
TOLERANCE = 60
# Jitter between a provider's backends stays under this share of the time that has passed.
_SLOWING = 0.1
_ROUNDING = 2
# Longer than the block time of any chain that makes blocks at intervals.
_BLOCK_WAIT = 15


class ChainTime:
    def __init__(self, window: float, max_head_age: float) -> None:
        """`window` is how long a lag must grow to count as falling behind."""
        self.block_wait = min(_BLOCK_WAIT, max_head_age)
        self.head: Head | None = None
        # Whether a second block has been seen, which proves that the chain is running.
        self.has_risen = False
        # How long the head has been the newest block, at the least.
        self.standing = 0.0
        # How far the host's clock is ahead of the chain's. Zero within TOLERANCE.
        self.skew = 0.0
        # How much of that may be the node's lag: not what the clock was set by since they agreed.
        self._node_lag = 0.0
        self._agreed_wall = self._first_wall = inf
        # While the host's clock is known to be ahead: `Moment.now` less the chain's time.
        self.lead: float | None = None
        # How far the host's clock is ahead at the most, where that is within TOLERANCE.
        self.slight_skew = 0.0
        self.is_falling_behind = False
        self._window = window
        self._first_seen = self._last_asked = -inf
        self._lags: deque[tuple[float, float]] = deque()

    def observe(self, head: Head, asked_at: float, at: Moment) -> ReadTime:
        """The head was the newest block at some time between `asked_at` and `at`."""
        old = self.head
        if old is None or head.number > old.number or head.time > old.time:
            self._first_seen = at.now
            if old:
                self.has_risen = True
                self._compare_clocks(head, at)
            else:
                self._first_wall = at.wall - at.now
        self.head, self._last_asked = head, asked_at
        self.standing = max(0, asked_at - self._first_seen)
        chain_time = head.time + self.standing
        if not (self.has_risen or self.awaits_a_block):
            chain_time = max(chain_time, self.best_guess(at) - (at.now - asked_at))
        return ReadTime(at, head, chain_time, self._node_lag)

    def best_guess(self, at: Moment) -> float:
        """The time by which a first head is dated: the host's, unless that is known to be ahead."""
        if self.lead is not None:
            return at.now - self.lead
        # Setting the clock forward afterwards makes the head no older.
        return min(at.wall, at.now + self._first_wall) - self.slight_skew

    @property
    def awaits_a_block(self) -> bool:
        """Whether an old first head may still turn out to mean only that the clock is fast."""
        return not self.has_risen and self.standing <= self.block_wait

    def stops_awaiting(self, now: float) -> bool:
        """Whether a read now that shows no new block makes chain time leap to the host's clock."""
        return (
            self.head is not None
            and self.awaits_a_block
            and now > self._first_seen + self.block_wait
        )

    def _compare_clocks(self, head: Head, at: Moment) -> None:
        # The block was made after the previous read was sent, and before this one came back.
        most, least = at.now - head.time, self._last_asked - head.time
        wall = at.wall - at.now
        if most + wall < -TOLERANCE or least + wall > TOLERANCE:
            self.skew = most + wall
        elif abs(most + wall) <= TOLERANCE or self.skew < 0:
            self.skew = 0
        if abs(most + wall) <= TOLERANCE:
            self._agreed_wall = wall
        self._node_lag = max(0, min(self.skew, most + self._agreed_wall))
        self.lead = most if self.skew > 0 else None
        self.slight_skew = most + wall if not self.skew and least + wall > _ROUNDING else 0
        lags = self._lags
        if self.skew <= 0:
            lags.clear()
        elif not lags or at.now - lags[-1][0] > self._window / 10:
            lags.append((at.now, most))
        while len(lags) > 1 and at.now - lags[1][0] > self._window:
            lags.popleft()
        since, lag = lags[0] if lags else (at.now, inf)
        self.is_falling_behind = least - lag > _ROUNDING + _SLOWING * (at.now - since)
