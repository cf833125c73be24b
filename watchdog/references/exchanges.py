"""Exchanges with a JSON ticker."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote as escape

from ..core.observations import Quote
from ..redact import outside_text
from .settings import VenueSource
from .venue import BadQuote, Venue, dig, moment, number, optional_number, plain

# What a reply is indexed into: it gives a symbol's entry.
Lookup = Callable[[str], Any]
_EVERY_MARKET = 10_000
_SEPARATOR = re.compile(r"[^A-Za-z0-9]")
# Kraken's oldest assets carry a prefix: X for a coin, Z for a currency. Tether's never did.
_KRAKEN_LEGACY = re.compile(r"(?:[XZ](\w{3})|(USDT))(?:Z(\w{3})|X(XBT|ETH))")


@dataclass(frozen=True)
class Ticker:
    """The paths of the fields in a symbol's entry."""

    bid: str
    ask: str
    last: str
    volume: str
    time: str | None

    def __call__(self, find: Lookup, source: VenueSource, now: float) -> Quote:
        entry = find(source.symbol)
        if not isinstance(entry, dict):
            raise BadQuote("the venue does not list this symbol")
        if entry.get("status", "ACTIVE") != "ACTIVE":
            raise BadQuote("the market is not active")
        bid = optional_number(dig(entry, self.bid), self.bid)
        ask = optional_number(dig(entry, self.ask), self.ask)
        volume = optional_number(dig(entry, self.volume), self.volume)
        time = moment(dig(entry, self.time)) if self.time else now
        if bid is None and ask is None:
            return Quote(number(dig(entry, self.last)), time, volume)
        # A dead or delisted market goes on showing its last trade.
        if not bid or not ask or bid < 0 or ask < 0:
            raise BadQuote("one side of the book is empty")
        if volume == 0:
            raise BadQuote("nothing has traded for a day")
        return Quote((bid + ask) / 2, time, volume, (bid, ask))


def _listed(within: str, name: str) -> Callable[[Any], Lookup]:
    """For routes that give one entry, or a list in which `name` holds each one's symbol."""

    def index(body: Any) -> Lookup:
        found = dig(body, within) or body
        if isinstance(found, dict) and name not in found:
            return lambda symbol: found
        entries = found if isinstance(found, list) else [found]
        return _by_name({str(e.get(name)): e for e in entries if isinstance(e, dict)}, plain)

    return index


def _by_name(entries: dict[str, Any], spelling: Callable[[str], str]) -> Lookup:
    """The exact name comes first, since two markets may share a looser spelling."""
    respelled: dict[str, list[str]] = {}

    def find(symbol: str) -> Any:
        for name in (symbol, symbol.upper(), symbol.lower()):
            if name in entries:
                return entries[name]
        if not respelled:
            for name in entries:
                respelled.setdefault(spelling(name), []).append(name)
        names = _split_alike(symbol, respelled.get(spelling(symbol), []), spelling)
        if names[1:]:
            listed = outside_text(", ".join(sorted(names)))
            raise BadQuote(f"the symbol fits several markets; write one of {listed}")
        return entries[names[0]] if names else None

    return find


def _split_alike(symbol: str, names: list[str], spelling: Callable[[str], str]) -> list[str]:
    """The names that agree with the symbol's separators: `USDT-USD` is never `USD/TUSD`."""

    def splits(text: str) -> set[str]:
        return {spelling(text[: found.start()]) for found in _SEPARATOR.finditer(text)}

    if not (given := splits(symbol)):
        return names
    alike = [name for name in names if given <= splits(name)]
    return alike or [name for name in names if not splits(name)]


def _one_or_all(
    one: str, every: str, case: Callable[[str], str], separator: str = ""
) -> Callable[[Sequence[str]], str]:
    """The route for one market takes only the venue's spelling. Any other is found among all."""

    def path(symbols: Sequence[str]) -> str:
        if symbols[1:] or set(_SEPARATOR.findall(symbols[0])) != set(separator):
            return every
        return one.format(escape(case(symbols[0]), safe=""))

    return path


def _kraken_spelling(name: str) -> str:
    """Kraken answers `ETHUSD` as `XETHZUSD` or `ETH/USD`, and `USDTUSD` as `USDTZUSD`."""
    legacy = _KRAKEN_LEGACY.fullmatch(name.upper())
    short = "".join(legacy.groups("")) if legacy else plain(name)
    return short.replace("XBT", "BTC").replace("XDG", "DOGE")


def _binance_path(symbols: Sequence[str]) -> str:
    if len(symbols) == 1:
        return f"/api/v3/ticker/24hr?symbol={escape(symbols[0])}"
    return f"/api/v3/ticker/24hr?symbols={escape(json.dumps(symbols, separators=(',', ':')))}"


def _quidax_index(body: Any) -> Lookup:
    """Its hosts disagree on whether the market's name wraps the ticker."""
    return lambda symbol: dig(body, f"data.{symbol.lower()}") or dig(body, "data")


COINBASE = Venue(
    base_url="https://api.exchange.coinbase.com",
    path=lambda symbols: f"/products/{escape(symbols[0], safe='')}/ticker",
    index=lambda body: lambda symbol: body,
    quote=Ticker("bid", "ask", "price", "volume", "time"),
    gap=0.11,
)
KRAKEN = Venue(
    base_url="https://api.kraken.com",
    path=lambda symbols: f"/0/public/Ticker?pair={escape(','.join(symbols), safe=',')}",
    index=lambda body: _by_name(dig(body, "result") or {}, _kraken_spelling),
    quote=Ticker("b.0", "a.0", "c.0", "v.1", None),
    error=lambda body: dig(body, "error.0"),
    batch=200,
    gap=1,
)
BITSTAMP = Venue(
    base_url="https://www.bitstamp.net",
    path=_one_or_all("/api/v2/ticker/{}/", "/api/v2/ticker/", str.lower),
    index=_listed("", "pair"),
    quote=Ticker("bid", "ask", "last", "volume", "timestamp"),
    batch=_EVERY_MARKET,
    gap=0.1,
)
BINANCE = Venue(
    base_url="https://data-api.binance.vision",
    path=_binance_path,
    index=_listed("", "symbol"),
    quote=Ticker("bidPrice", "askPrice", "lastPrice", "volume", "closeTime"),
    error=lambda body: dig(body, "msg"),
    batch=100,
    gap=0.5,
)
OKX = Venue(
    base_url="https://www.okx.com",
    path=_one_or_all(
        "/api/v5/market/ticker?instId={}", "/api/v5/market/tickers?instType=SPOT", str.upper, "-"
    ),
    index=_listed("data", "instId"),
    quote=Ticker("bidPx", "askPx", "last", "vol24h", "ts"),
    error=lambda body: dig(body, "code") not in (None, "0") and f"{body['code']} {body.get('msg')}",
    batch=_EVERY_MARKET,
    gap=0.1,
)
LUNO = Venue(
    base_url="https://api.luno.com",
    path=_one_or_all("/api/1/ticker?pair={}", "/api/1/tickers", str.upper),
    index=_listed("tickers", "pair"),
    quote=Ticker("bid", "ask", "last_trade", "rolling_24_hour_volume", "timestamp"),
    error=lambda body: dig(body, "error_code"),
    batch=_EVERY_MARKET,
    gap=0.2,
    # Its time is that of the book's last change, which on a quiet market is a while ago.
    max_age=600,
)
VALR = Venue(
    base_url="https://api.valr.com",
    path=_one_or_all("/v1/public/{}/marketsummary", "/v1/public/marketsummary", str.upper),
    index=_listed("", "currencyPair"),
    quote=Ticker("bidPrice", "askPrice", "lastTradedPrice", "baseVolume", "created"),
    batch=_EVERY_MARKET,
    gap=2,
)
QUIDAX = Venue(
    base_url="https://app.quidax.io",
    path=lambda symbols: f"/api/v1/markets/tickers/{escape(symbols[0], safe='')}",
    index=_quidax_index,
    quote=Ticker("ticker.buy", "ticker.sell", "ticker.last", "ticker.vol", "at"),
    error=lambda body: dig(body, "status") == "error" and (dig(body, "message") or "error"),
    gap=0.5,
)
BITSO = Venue(
    base_url="https://api.bitso.com",
    path=_one_or_all("/v3/ticker/?book={}", "/v3/ticker/", str.lower, "_"),
    index=_listed("payload", "book"),
    quote=Ticker("bid", "ask", "last", "volume", "created_at"),
    error=lambda body: dig(body, "error.message"),
    batch=_EVERY_MARKET,
    gap=1,
)
