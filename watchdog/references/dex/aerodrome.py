"""Aerodrome's classic pools, volatile and stable. They average over half-hour periods."""

from math import ceil

from ...chains.abi import Call, address, uint
from ...core.observations import Head
from .base import NO_LIQUIDITY, Answers, DexPool, NoQuote, PoolState, Token

_PERIOD = 1800
# `quote` includes slippage, so the amount asked about is this many digits shorter than the reserve.
_SAMPLE_DIGITS = 5
# Positions in `metadata()`.
_RESERVES, _IS_STABLE, _TOKENS = 2, 4, 5


class Aerodrome(DexPool):
    def _token_calls(self) -> list[Call]:
        return [self._call("metadata()")]

    def _tokens(self, answers: Answers) -> list[str]:
        metadata = answers.get(self._call("metadata()"))
        return [token for at in (_TOKENS, _TOKENS + 1) if (token := address(metadata, at))]

    def _state_calls(self, answers: Answers, position: int) -> list[Call]:
        token, sample = int(self.settings.token, 16), self._sample(answers, position)
        return [
            self._call("quote(address,uint256,uint256)", token, sample, self._periods),
            self._call("lastObservation()"),
            self._call("getReserves()"),
        ]

    def _state(self, answers: Answers, head: Head, token: Token, other: Token) -> PoolState:
        quoted, closed, reserves = map(answers.get, self._state_calls(answers, token.position))
        x, y = (one.whole(self._reserve(answers, one.position)) for one in (token, other))
        if not (x and y):
            raise NoQuote(NO_LIQUIDITY)
        if (closed_at := uint(closed)) is None:
            raise self._unreadable()
        if (fetched := uint(quoted)) is None:
            raise NoQuote(f"the pool has not yet closed {self._periods} half-hour period(s)")
        average = other.whole(fetched) / token.whole(self._sample(answers, token.position))
        spot = y / x
        if uint(answers[self._call("metadata()")], _IS_STABLE):
            # The slope of its curve, x³y + xy³ = k.
            spot *= (3 * x * x + y * y) / (x * x + 3 * y * y)
        # Any later trade would have closed another period.
        traded_at = min(uint(reserves, 2) or closed_at, closed_at + _PERIOD)
        return PoolState(average, spot, y, traded_at)

    @property
    def _periods(self) -> int:
        return ceil(self.settings.window / _PERIOD)

    def _reserve(self, answers: Answers, position: int) -> int:
        return uint(answers.get(self._call("metadata()")), _RESERVES + position) or 0

    def _sample(self, answers: Answers, position: int) -> int:
        """A power of ten, so that the call seldom changes and stays in the poll's one request."""
        return int(10 ** max(0, len(str(self._reserve(answers, position))) - _SAMPLE_DIGITS))
