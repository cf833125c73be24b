"""Off-chain prices: one small adapter for each venue, and their poller."""

from . import aggregators, exchanges, generic
from .venue import Venue

VENUES: dict[str, Venue] = {
    "coinbase": exchanges.COINBASE,
    "kraken": exchanges.KRAKEN,
    "bitstamp": exchanges.BITSTAMP,
    "binance": exchanges.BINANCE,
    "okx": exchanges.OKX,
    "luno": exchanges.LUNO,
    "valr": exchanges.VALR,
    "quidax": exchanges.QUIDAX,
    "bitso": exchanges.BITSO,
    "coingecko": aggregators.COINGECKO,
    "defillama": aggregators.DEFILLAMA,
    "pyth": aggregators.HERMES,
    "hermes": aggregators.HERMES,
    "frankfurter": aggregators.FRANKFURTER,
    "ifa": aggregators.IFA,
    "http": generic.HTTP,
}
