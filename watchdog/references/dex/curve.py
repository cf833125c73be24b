"""Curve's pools that keep a moving average: StableSwap-NG, Twocrypto and Tricrypto."""

from decimal import Decimal

from ...chains.abi import Call, array, call, scaled, uint
from ...core.observations import Head
from .base import NO_LIQUIDITY, Answers, DexPool, NoQuote, PoolState, Token, other_than

_MAX_COINS = 8
# Each version of pool has one getter from each list.
# With an index i, they price coin i + 1 in coin 0.
_AVERAGE = ("price_oracle(uint256)", "price_oracle()")
_SPOT = ("last_price(uint256)", "last_prices(uint256)", "last_prices()", "last_price()")
_TRADED_AT = ("ma_last_time()", "last_prices_timestamp()", "last_timestamp()")
_RATES = "stored_rates()"
_BALANCE = "balances(uint256)"
# A sale this large, in whole tokens, fetches nearly all that a shallow pool holds.
_LARGE_SALE = 10**6


def _getter(pool: str, signature: str, index: int) -> Call:
    return call(pool, signature) if signature.endswith("()") else call(pool, signature, index)


class Curve(DexPool):
    optional_getters = frozenset(
        _getter("", signature, index).data
        for signature in ("coins(uint256)", *_AVERAGE, *_SPOT, *_TRADED_AT, _RATES, _BALANCE)
        for index in range(_MAX_COINS)
    )

    def _token_calls(self) -> list[Call]:
        return [self._call("coins(uint256)", index) for index in range(_MAX_COINS)]

    def _state_calls(self, answers: Answers, position: int) -> list[Call]:
        getters = (*_AVERAGE, *_SPOT, *_TRADED_AT, _RATES)
        calls = [_getter(self.address, getter, max(0, position - 1)) for getter in getters]
        return calls + self._reserve_calls(answers, position)

    def _reserve_calls(self, answers: Answers, position: int) -> list[Call]:
        """The last gives the other token's reserve, or if that reverts, a large sale's proceeds."""
        other = other_than(position)
        balance = self._call(_BALANCE, other)
        if answers.get(balance, b"") is not None:
            return [balance]
        decimals = uint(answers.get(call(self.settings.token, "decimals()"))) or 0
        amount = _LARGE_SALE * 10 ** min(decimals, 36)
        return [balance, self._call("get_dy(int128,int128,uint256)", position, other, amount)]

    def _state(self, answers: Answers, head: Head, token: Token, other: Token) -> PoolState:
        def first(getters: tuple[str, ...]) -> int | None:
            calls = (_getter(self.address, one, max(0, token.position - 1)) for one in getters)
            return next((n for item in calls if (n := uint(answers.get(item))) is not None), None)

        average, spot, traded_at = map(first, (_AVERAGE, _SPOT, _TRADED_AT))
        balance = uint(answers.get(self._reserve_calls(answers, token.position)[-1]))
        if average is None or traded_at is None:
            raise NoQuote(f"{self.address} keeps no dated average, as older Curve pools do not")
        if balance is None:
            raise NoQuote(f"the depth of {self.address} cannot be read")
        if not (average and balance):
            raise NoQuote(NO_LIQUIDITY)
        factor = self._rate(answers, token) / self._rate(answers, other)

        def price(answer: int) -> Decimal:
            return factor * (scaled(answer, -18) if token.position else 1 / scaled(answer, -18))

        # The upper half of that word dates another average.
        traded_at %= 2**128
        return PoolState(
            price(average), price(spot) if spot else None, other.whole(balance), traded_at
        )

    def _rate(self, answers: Answers, token: Token) -> Decimal:
        """StableSwap-NG prices what a yield-bearing coin is worth, and not the coin."""
        rates = array(answers.get(self._call(_RATES))) or []
        if token.position >= len(rates):
            return Decimal(1)
        return scaled(int.from_bytes(rates[token.position]), token.decimals - 36)
