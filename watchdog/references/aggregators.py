"""Venues that publish a computed price, with no order book."""

import re
from collections.abc import Sequence
from typing import Any
from urllib.parse import quote as escape
from urllib.parse import urlencode

from ..config.section import setting
from ..config.values import Hash
from ..core.observations import Quote
from .settings import VenueSource
from .venue import BadQuote, Venue, dig, moment, number, optional_number

_NOT_LISTED = "the venue does not list this symbol"
_EVM_TOKEN = re.compile(r"\w+:0x[0-9a-fA-F]{40}")


class IdSource(VenueSource):
    symbol: Hash = setting(..., "The feed's or asset's 32-byte id.")


class CurrencySource(VenueSource):
    symbol: str = setting(..., "A pair such as `USD/NGN`.", pattern=r"^[A-Za-z]{3}/?[A-Za-z]{3}$")


def _entry(container: Any, key: str) -> dict[str, Any]:
    entry = container.get(key) if isinstance(container, dict) else None
    if not isinstance(entry, dict) or not entry:
        raise BadQuote(_NOT_LISTED)
    return entry


def _coin_and_currency(symbol: str) -> tuple[str, str]:
    coin, _, currency = symbol.lower().partition("/")
    return coin, currency or "usd"


def _coingecko_path(symbols: Sequence[str]) -> str:
    coins, currencies = zip(*map(_coin_and_currency, symbols), strict=True)
    query = {
        "ids": ",".join(sorted(set(coins))),
        "vs_currencies": ",".join(sorted(set(currencies))),
        "include_last_updated_at": "true",
        "include_24hr_vol": "true",
        "precision": "full",
    }
    return f"/api/v3/simple/price?{urlencode(query, safe=',')}"


def _coingecko_quote(body: Any, source: VenueSource, now: float) -> Quote:
    coin, currency = _coin_and_currency(source.symbol)
    entry = _entry(body, coin)
    volume = optional_number(entry.get(f"{currency}_24h_vol"), "volume")
    price = number(entry.get(currency), f"price in {currency}")
    return Quote(price, moment(entry.get("last_updated_at", now)), volume)


def _defillama_path(keys: Sequence[str]) -> str:
    return f"/prices/current/{escape(','.join(keys), safe=',:')}"


def _defillama_quote(body: Any, source: VenueSource, now: float) -> Quote:
    coins, key = dig(body, "coins") or {}, source.symbol
    # The case of an EVM address is only a checksum. That of other chains' addresses matters.
    entry = _entry(coins, key.lower() if key not in coins and _EVM_TOKEN.fullmatch(key) else key)
    return Quote(number(entry.get("price")), moment(entry.get("timestamp")))


def _scaled_quote(entry: Any, value: str, time: str) -> Quote:
    exponent = number(dig(entry, "expo"), "exponent")
    if abs(exponent) > 40:
        raise BadQuote("the exponent is out of range")
    return Quote(number(dig(entry, value)).scaleb(int(exponent)), moment(dig(entry, time)))


def _hermes_path(ids: Sequence[str]) -> str:
    query = [("ids[]", id) for id in ids] + [("ignore_invalid_price_ids", "true")]
    return f"/v2/updates/price/latest?{urlencode(query)}"


def _hermes_index(body: Any) -> dict[str, Any]:
    return {dig(entry, "id"): dig(entry, "price") for entry in dig(body, "parsed") or ()}


def _hermes_quote(prices: dict[str, Any], source: VenueSource, now: float) -> Quote:
    return _scaled_quote(_entry(prices, source.symbol[2:]), "price", "publish_time")


def _frankfurter_path(symbols: Sequence[str]) -> str:
    """One request has one base, so pairs with different bases are crossed through the dollar."""
    pairs = [(symbol[:3].upper(), symbol[-3:].upper()) for symbol in symbols]
    bases = {base for base, _ in pairs}
    base = bases.pop() if len(bases) == 1 else "USD"
    quotes = sorted({currency for pair in pairs for currency in pair} - {base})
    return f"/v2/rates?base={base}&quotes={','.join(quotes)}"


def _frankfurter_index(body: Any) -> dict[str, Any]:
    """Each currency's row. The base has none, and is worth 1."""
    rows = {dig(row, "quote"): row for row in body} if isinstance(body, list) else {}
    return rows | {dig(body, "0.base"): {"rate": 1}}


def _frankfurter_quote(rows: dict[str, Any], source: VenueSource, now: float) -> Quote:
    rates, dates = [], []
    for currency in (source.symbol[:3].upper(), source.symbol[-3:].upper()):
        row = _entry(rows, currency)
        rates.append(number(row.get("rate")))
        dates += [moment(row["date"])] if "date" in row else []
    if min(rates) <= 0 or not dates:
        raise BadQuote("the rate is not positive or has no date")
    # A fixing may carry tomorrow's date.
    return Quote(rates[1] / rates[0], min(now, *dates), standing=True, is_fixing=True)


def _ifa_quote(body: Any, source: VenueSource, now: float) -> Quote:
    """The reply is one asset's price, or every asset's by id."""
    asset = source.symbol[2:]
    prices = body if dig(body, "value") is None else {body.get("assetID") or asset: body}
    return _scaled_quote(_entry(prices, asset), "value", "timestamp")


COINGECKO = Venue(
    base_url="https://api.coingecko.com",
    path=_coingecko_path,
    quote=_coingecko_quote,
    error=lambda body: dig(body, "status.error_message"),
    key_header=lambda url, key: (f"x-cg-{'pro' if '//pro-api.' in url else 'demo'}-api-key", key),
    batch=100,
    # Five a minute without a key; 10,000 a month with a free one.
    gap=12,
    poll=300,
    max_age=1800,
)
DEFILLAMA = Venue(
    base_url="https://coins.llama.fi",
    path=_defillama_path,
    quote=_defillama_quote,
    batch=50,
    gap=0.5,
    poll=60,
    max_age=1800,
)
HERMES = Venue(
    base_url="https://hermes.pyth.network",
    path=_hermes_path,
    index=_hermes_index,
    quote=_hermes_quote,
    key_header=lambda url, key: ("Authorization", f"Bearer {key}"),
    needs_key=True,
    settings=IdSource,
    batch=50,
    gap=1,
)
FRANKFURTER = Venue(
    base_url="https://api.frankfurter.dev",
    path=_frankfurter_path,
    index=_frankfurter_index,
    quote=_frankfurter_quote,
    settings=CurrencySource,
    batch=100,
    gap=1,
    poll=3600,
    # Rates come on working days only, and Easter has four days without.
    max_age=6 * 86400,
)
IFA = Venue(
    base_url="https://api.ifalabs.com",
    path=lambda ids: "/api/prices/last" + ("" if ids[1:] else f"?asset={ids[0][2:]}"),
    quote=_ifa_quote,
    key_header=lambda url, key: ("X-API-Key", key),
    independent=False,
    settings=IdSource,
    batch=1000,
    gap=1,
    # The free plan allows 100 requests a day.
    poll=900,
)
