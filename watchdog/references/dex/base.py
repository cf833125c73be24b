"""What all pools share: finding its tokens, and refusing a price that nobody trades at."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import ClassVar, NamedTuple

from ...chains.abi import Call, address, call, uint
from ...core import words
from ...core.observations import Head, Quote
from ..settings import PoolSource

Answers = Mapping[Call, bytes | None]
# Traders bring a pool into line with other markets within this long.
ARBITRAGE_SECONDS = 60
# Buying this share of a constant-product pool's reserve moves its price by 1%.
_ONE_PERCENT_MOVE = Decimal("0.005")
_MAX_DECIMALS = 77
_MAX_IDLE = 7200
NO_LIQUIDITY = "the pool has no liquidity"


class NoQuote(Exception):
    """Its text is the reason."""


class Token(NamedTuple):
    # Among the pool's tokens.
    position: int
    decimals: int

    def whole(self, amount: int | Decimal) -> Decimal:
        return Decimal(amount).scaleb(-self.decimals)


class PoolState(NamedTuple):
    """Prices are of `token` in the other token, and amounts are whole tokens."""

    average: Decimal
    # What it trades at now, if the pool tells.
    spot: Decimal | None
    # Of the other token.
    reserve: Decimal
    traded_at: float


class DexPool(ABC):
    # The pool's getters that only some of its versions have.
    optional_getters: ClassVar[frozenset[bytes]] = frozenset()

    def __init__(self, key: tuple[str, int], settings: PoolSource, max_idle: float | None) -> None:
        """`key` is its reference's name and its position there."""
        self.key = key
        self.settings = settings
        self.address = settings.pool
        self._max_idle = max_idle or max(_MAX_IDLE, 2 * settings.window)

    def calls(self, answers: Answers) -> list[Call]:
        """As for an oracle: everything to ask, as far as `answers` tells."""
        tokens = self._tokens(answers)
        calls = [*self._token_calls(), *(call(token, "decimals()") for token in tokens)]
        if self.settings.token in tokens:
            calls += self._state_calls(answers, tokens.index(self.settings.token))
        return calls

    def quote(self, answers: Answers, head: Head) -> Quote | str:
        """A quote, dated by the chain's time, or why there is none."""
        try:
            state = self._state(answers, head, *self._pair(answers))
            self._require_depth_and_trades(state, head)
        except NoQuote as reason:
            return str(reason)
        except ArithmeticError:
            return f"{self.address} gives a price that is out of range"
        if state.spot is None:
            return Quote(state.average, head.time - self.settings.window)
        # A spot price has followed other markets up to its last trade, or until a minute ago.
        as_of = max(min(state.traded_at, head.time), head.time - ARBITRAGE_SECONDS)
        return Quote(state.average, as_of, spot=state.spot)

    @abstractmethod
    def _token_calls(self) -> Sequence[Call]: ...

    @abstractmethod
    def _state_calls(self, answers: Answers, position: int) -> Sequence[Call]:
        """`position` is that of `token`."""

    @abstractmethod
    def _state(self, answers: Answers, head: Head, token: Token, other: Token) -> PoolState:
        """Raises NoQuote."""

    def _tokens(self, answers: Answers) -> list[str]:
        return [token for item in self._token_calls() if (token := address(answers.get(item)))]

    def _call(self, signature: str, *arguments: int) -> Call:
        return call(self.address, signature, *arguments)

    def _unreadable(self) -> NoQuote:
        return NoQuote(f"{self.address} does not answer as a pool of type {self.settings.type}")

    def _pair(self, answers: Answers) -> tuple[Token, Token]:
        tokens, wanted = self._tokens(answers), self.settings.token
        if answers.get(self._token_calls()[0]) == b"":
            raise NoQuote(f"{self.address} has no code on this chain")
        if len(tokens) < 2:
            raise self._unreadable()
        if wanted not in tokens:
            raise NoQuote(f"the pool holds {' and '.join(tokens)}, not {wanted}")

        def found(position: int) -> Token:
            decimals = uint(answers.get(call(tokens[position], "decimals()")))
            if decimals is None or decimals > _MAX_DECIMALS:
                raise NoQuote(f"decimals() cannot be read on {tokens[position]}")
            return Token(position, decimals)

        position = tokens.index(wanted)
        return found(position), found(other_than(position))

    def _require_depth_and_trades(self, state: PoolState, head: Head) -> None:
        if not (state.reserve and state.average):
            raise NoQuote(NO_LIQUIDITY)
        depth = state.reserve * _ONE_PERCENT_MOVE
        floor = self.settings.min_depth
        floor = min(Decimal(1), state.average) if floor is None else floor
        if depth < floor:
            raise NoQuote(
                f"too little depth: {words.price(Decimal(f'{depth:.3g}'))} of the other token "
                f"moves the price 1%, minimum {words.price(floor)}"
            )
        if (idle := head.time - state.traded_at) > self._max_idle:
            raise NoQuote(
                f"no trade for {words.duration(idle)}, limit {words.duration(self._max_idle)}"
            )


def other_than(position: int) -> int:
    """A token is priced in the pool's first, and the first in the second."""
    return 0 if position else 1
