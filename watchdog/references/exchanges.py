"""Exchanges with a JSON ticker."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote as escape

from ..core.observations import Quote
from .settings import VenueSource
from .venue import BadQuote, Venue, dig, moment, number, optional_number, plain

Finder = Callable[[Any, str], Any]
_EVERY_MARKET = 10_000


@dataclass(frozen=True)
class Ticker:
    """Finds a symbol's entry in a reply, and names the paths of its fields."""

    find: Finder
    bid: str
    ask: str
    last: str
    volume: str
    time: str | None

    def __call__(self, body: Any, source: VenueSource, now: float) -> Quote:
        entry = self.find(body, source.symbol)
        if not isinstance(entry, dict):
            raise BadQuote("the venue does not list this symbol")
        if entry.get("status", "ACTIVE") != "ACTIVE":
            raise BadQuote("the market is not active")
        bid, ask, volume = (
            optional_number(dig(entry, path), path) for path in (self.bid, self.ask, self.volume)
        )
        time = moment(dig(entry, self.time)) if self.time else now
        if bid is None and ask is None:
            return Quote(number(dig(entry, self.last)), time, volume)
        # A dead or delisted market goes on showing its last trade.
        if not bid or not ask or min(bid, ask) < 0:
            raise BadQuote("one side of the book is empty")
        if volume == 0:
            raise BadQuote("nothing has traded for a day")
        return Quote((bid + ask) / 2, time, volume, abs(ask - bid) / bid)


def _listed(within: str, name: str) -> Finder:
    """For routes that give one entry, or a list in which `name` holds each one's symbol."""

    def find(body: Any, symbol: str) -> Any:
        found, wanted = dig(body, within) or body, plain(symbol)
        if isinstance(found, dict):
            return found if plain(found.get(name, symbol)) == wanted else None
        entries = found if isinstance(found, list) else []
        return next(
            (e for e in entries if isinstance(e, dict) and plain(e.get(name)) == wanted), None
        )

    return find


def _one_or_all(one: str, every: str) -> Callable[[Sequence[str]], str]:
    return lambda symbols: every if symbols[1:] else one.format(escape(symbols[0], safe=""))


def _kraken_entry(body: Any, symbol: str) -> Any:
    """Kraken answers `ETHUSD` as `XETHZUSD` or `ETH/USD`, and `USDTUSD` as `USDTZUSD`."""

    def modern(name: str) -> str:
        return plain(name).replace("XBT", "BTC").replace("XDG", "DOGE")

    for key, entry in (dig(body, "result") or {}).items():
        spellings = [key]
        if len(key) == 8 and key[4] in "XZ":
            spellings += [key[:4] + key[5:], key[1:4] + key[5:] if key[0] in "XZ" else key]
        if modern(symbol) in map(modern, spellings):
            return entry
    return None


def _binance_path(symbols: Sequence[str]) -> str:
    if len(symbols) == 1:
        return f"/api/v3/ticker/24hr?symbol={escape(symbols[0])}"
    return f"/api/v3/ticker/24hr?symbols={escape(json.dumps(symbols, separators=(',', ':')))}"


def _quidax_entry(body: Any, symbol: str) -> Any:
    """Its hosts disagree on whether the market's name wraps the ticker."""
    return dig(body, f"data.{symbol.lower()}") or dig(body, "data")


COINBASE = Venue(
    base_url="https://api.exchange.coinbase.com",
    path=lambda symbols: f"/products/{escape(symbols[0], safe='')}/ticker",
    quote=Ticker(lambda body, symbol: body, "bid", "ask", "price", "volume", "time"),
    gap=0.11,
)
KRAKEN = Venue(
    base_url="https://api.kraken.com",
    path=lambda symbols: f"/0/public/Ticker?pair={escape(','.join(symbols), safe=',')}",
    quote=Ticker(_kraken_entry, "b.0", "a.0", "c.0", "v.1", None),
    error=lambda body: dig(body, "error.0"),
    batch=200,
    gap=1,
)
BITSTAMP = Venue(
    base_url="https://www.bitstamp.net",
    path=_one_or_all("/api/v2/ticker/{}/", "/api/v2/ticker/"),
    quote=Ticker(_listed("", "pair"), "bid", "ask", "last", "volume", "timestamp"),
    batch=_EVERY_MARKET,
    gap=0.1,
)
BINANCE = Venue(
    base_url="https://data-api.binance.vision",
    path=_binance_path,
    quote=Ticker(_listed("", "symbol"), "bidPrice", "askPrice", "lastPrice", "volume", "closeTime"),
    error=lambda body: dig(body, "msg"),
    batch=100,
    gap=0.5,
)
OKX = Venue(
    base_url="https://www.okx.com",
    path=_one_or_all("/api/v5/market/ticker?instId={}", "/api/v5/market/tickers?instType=SPOT"),
    quote=Ticker(_listed("data", "instId"), "bidPx", "askPx", "last", "vol24h", "ts"),
    error=lambda body: dig(body, "code") not in (None, "0") and f"{body['code']} {body.get('msg')}",
    batch=_EVERY_MARKET,
    gap=0.1,
)
LUNO = Venue(
    base_url="https://api.luno.com",
    path=_one_or_all("/api/1/ticker?pair={}", "/api/1/tickers"),
    quote=Ticker(
        _listed("tickers", "pair"),
        "bid",
        "ask",
        "last_trade",
        "rolling_24_hour_volume",
        "timestamp",
    ),
    error=lambda body: dig(body, "error_code"),
    batch=_EVERY_MARKET,
    gap=0.2,
    # Its time is that of the book's last change, which on a quiet market is a while ago.
    max_age=600,
)
VALR = Venue(
    base_url="https://api.valr.com",
    path=_one_or_all("/v1/public/{}/marketsummary", "/v1/public/marketsummary"),
    quote=Ticker(
        _listed("", "currencyPair"),
        "bidPrice",
        "askPrice",
        "lastTradedPrice",
        "baseVolume",
        "created",
    ),
    batch=_EVERY_MARKET,
    gap=2,
)
QUIDAX = Venue(
    base_url="https://app.quidax.io",
    path=lambda symbols: f"/api/v1/markets/tickers/{escape(symbols[0], safe='')}",
    quote=Ticker(_quidax_entry, "ticker.buy", "ticker.sell", "ticker.last", "ticker.vol", "at"),
    error=lambda body: dig(body, "status") == "error" and (dig(body, "message") or "error"),
    gap=0.5,
)
BITSO = Venue(
    base_url="https://api.bitso.com",
    path=_one_or_all("/v3/ticker/?book={}", "/v3/ticker/"),
    quote=Ticker(_listed("payload", "book"), "bid", "ask", "last", "volume", "created_at"),
    error=lambda body: dig(body, "error.message"),
    batch=_EVERY_MARKET,
    gap=1,
)
