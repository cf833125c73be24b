"""Uniswap v3, and its forks such as Aerodrome's Slipstream."""

from decimal import Decimal

from ...chains.abi import Call, array, sint, uint
from ...core import words
from ...core.observations import Head
from .base import NO_LIQUIDITY, Answers, DexPool, NoQuote, PoolState, Token

_TICK = Decimal("1.0001")


class UniswapV3(DexPool):
    # The last root price that was polled, and the time of the poll that saw it change.
    _root: int | None = None
    _moved_at = 0.0

    @property
    def _window(self) -> int:
        return max(1, int(self.settings.window))

    def _token_calls(self) -> list[Call]:
        return [self._call("token0()"), self._call("token1()")]

    def _state_calls(self, answers: Answers, position: int) -> list[Call]:
        slot0 = self._call("slot0()")
        return [
            slot0,
            self._call("liquidity()"),
            self._call("observe(uint32[])", 32, 2, self._window, 0),
            self._call("observations(uint256)", uint(answers.get(slot0), 2) or 0),
        ]

    def _state(self, answers: Answers, head: Head, token: Token, other: Token) -> PoolState:
        slot0, held, observed, last = map(answers.get, self._state_calls(answers, token.position))
        root, liquidity, written_at = uint(slot0), uint(held), uint(last)
        if root is None or liquidity is None or written_at is None:
            raise self._unreadable()
        if not (root and liquidity):
            raise NoQuote(NO_LIQUIDITY)
        if observed is None:
            raise NoQuote(
                f"the pool does not remember {words.duration(self._window)} back: shorten "
                "`window`, or have someone call its increaseObservationCardinalityNext"
            )
        if (ticks := _increase(observed, 0, bits=56)) is None:
            raise self._unreadable()
        # Liquidity that was added a moment ago did not defend the average.
        if seconds_per_liquidity := _increase(observed, 1, bits=160):
            liquidity = min(liquidity, abs((self._window << 128) // seconds_per_liquidity))
        # A swap within one tick writes no observation.
        if self._root not in (None, root):
            self._moved_at = head.time
        self._root = root
        # Both are token0 in token1, in the smallest units.
        average, spot = _TICK ** (ticks // self._window), (Decimal(root) / 2**96) ** 2
        if token.position:
            average, spot = 1 / average, 1 / spot
        scale = token.decimals - other.decimals
        reserve = other.whole(liquidity * spot.sqrt())
        traded_at = max(written_at, self._moved_at)
        return PoolState(average.scaleb(scale), spot.scaleb(scale), reserve, traded_at)


def _increase(observed: bytes, output: int, bits: int) -> int | None:
    """How much one of `observe`'s running sums grew over the window. It may wrap around."""
    sums = [sint(word) or 0 for word in array(observed, output) or ()]
    half = 1 << (bits - 1)
    return (sums[1] - sums[0] + half) % (2 * half) - half if len(sums) == 2 else None
