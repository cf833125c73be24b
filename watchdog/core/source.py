"""One source of one reference: its latest quote, and how far it can be relied on."""

from collections.abc import Mapping
from decimal import Decimal
from math import inf
from typing import NamedTuple

from . import words
from .observations import Quote, Reference
from .rules import SourceRule

_FULL, _MIN_RELIABILITY = Decimal(1), Decimal("0.125")
_RECOVERY = Decimal("0.125")
_MAX_AHEAD = 60
_HOUR, _DAY = 3600, 86400


class Dropped(NamedTuple):
    reason: str
    detail: str


class Source:
    def __init__(self, rule: SourceRule) -> None:
        self.rule = rule
        self.quote: Quote | None = None
        self.fetched_at = -inf
        self.error: str | None = None
        self.reliability = _FULL
        self.weight = rule.weight
        # From the last aggregation: the price in the reference's terms, and its oldest leg.
        self.price: Decimal | None = None
        self.spot: Decimal | None = None
        self.time = -inf
        self.as_of = -inf
        self.is_fixing = False
        self.dropped: Dropped | None = Dropped("waiting", "no answer yet")
        self._rated_at = -inf
        # When the quote behind `price` becomes too old, and whether only that can change `price`.
        self.expires_at = inf
        self._is_final = False

    def receive(self, answer: Quote | str, fetched_at: float) -> None:
        """A failure keeps the last quote, which is good until it is too old."""
        self._is_final = False
        if isinstance(answer, str):
            self.error = answer
        else:
            self.quote, self.fetched_at, self.error = answer, fetched_at, None

    def forget(self) -> None:
        self.quote, self._is_final = None, False

    def drop(self, reason: str, detail: str) -> None:
        self.dropped = Dropped(reason, detail)

    def validate(self, references: Mapping[str, Reference], now: float) -> None:
        if self._is_final and now <= self.expires_at:
            self.dropped = None
            return
        rule, quote = self.rule, self.quote
        self.price, self.expires_at, self._is_final = None, inf, False
        if quote is None:
            waiting = self.error is None
            self.dropped = Dropped("waiting" if waiting else "error", self.error or "no answer yet")
            return
        self.time, self.is_fixing = quote.time, quote.is_fixing
        self.as_of = inf if quote.standing else min(quote.time, self.fetched_at)
        if self._is_daily(quote):
            self.is_fixing, self.as_of = True, inf
        self.dropped = self._fault(quote, now) or self._convert(quote, references)
        if self.dropped is None:
            self.expires_at = quote.time + rule.max_age
            self._is_final = not (rule.multiply or rule.divide)

    def rate(self, anomalous: bool) -> None:
        """Once for each new quote: an anomaly halves the weight, and good quotes restore it."""
        if self._rated_at == self.fetched_at:
            return
        self._rated_at = self.fetched_at
        if anomalous or self.reliability != _FULL:
            changed = round(self.reliability / 2, 4) if anomalous else self.reliability + _RECOVERY
            self.reliability = min(_FULL, max(_MIN_RELIABILITY, changed))
            self.weight = self.rule.weight * self.reliability

    def _is_daily(self, quote: Quote) -> bool:
        """No price could be judged by it otherwise, as nearly every update is newer."""
        may_be_daily = _DAY <= self.rule.max_age < inf and not quote.standing
        return may_be_daily and self.fetched_at - quote.time > _HOUR

    def _fault(self, quote: Quote, now: float) -> Dropped | None:
        rule, age = self.rule, now - quote.time
        if quote.price <= 0:
            return Dropped("invalid", f"the price is {words.price(quote.price)}")
        if age > rule.max_age:
            why = f"{words.duration(age)} old, limit {words.duration(rule.max_age)}"
            return Dropped("old", f"{why}; {self.error}" if self.error else why)
        if age < -_MAX_AHEAD and not quote.standing:
            return Dropped("invalid", f"dated {words.duration(-age)} in the future")
        if rule.min_volume and (quote.volume or 0) < rule.min_volume:
            volume = "not reported" if quote.volume is None else words.price(quote.volume)
            return Dropped("thin", f"volume {volume}, minimum {words.price(rule.min_volume)}")
        if rule.max_book_spread and quote.book:
            bid, ask = quote.book
            if (spread := abs(ask - bid) / bid) > rule.max_book_spread:
                return Dropped("thin", f"bid and ask are {words.percent(spread)} apart")
        return None

    def _convert(self, quote: Quote, references: Mapping[str, Reference]) -> Dropped | None:
        price, spot = quote.price, quote.spot or quote.price
        if self.rule.invert:
            price, spot = 1 / price, 1 / spot
        for name, divide in ((self.rule.multiply, False), (self.rule.divide, True)):
            if name is None:
                continue
            leg = references[name]
            if leg.price is None:
                return Dropped("leg", f"{name} has no trusted price")
            price = price / leg.price if divide else price * leg.price
            spot = spot / (leg.spot or leg.price) if divide else spot * (leg.spot or leg.price)
            self.time, self.as_of = min(self.time, leg.time), min(self.as_of, leg.as_of)
            self.is_fixing |= leg.is_fixing
        self.price, self.spot = price, None if spot == price else spot
        return None
