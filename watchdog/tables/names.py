"""What exports usually call their columns."""

import re
from collections.abc import Callable

# Best first: a row's times nearly always agree, and where they differ the update's counts.
_UPDATE_TIMES = (
    "updatedat",
    "updatetime",
    "updated",
    "lastupdated",
    "lastupdatetime",
    "publishtime",
)
_TIMES = (
    *_UPDATE_TIMES,
    *("opentime", "timeopen", "timeperiodstart"),
    *("timestamp", "unixtimestamp", "unixtime", "unix", "epoch", "ts"),
    *("blocktimestamp", "blocktime", "evtblocktime"),
    *("datetime", "snappedat", "date", "datum", "fecha", "time", "minute", "hour", "day"),
)
_TIME_WORDS = {"time", "timestamp", "date", "datetime", "updated"}
_START_TIMES = {"startedat", "starttime", "start", "createdat"}
_TIME_UNITS = {"utc", "gmt", "s", "ms", "us", "ns"}

_PRICES = {"price", "answer", "current", "close", "closelast", "preis", "prix", "precio"}
_PRICE_WORDS = {"price", "prices", "answer", "close", "closing"}
_LIKELY_PRICES = {"last", "mid", "rate", "value", "adjclose", "kurs", "schluss", "zuletzt"}
_NOT_PRICE_WORDS = {
    *("id", "index", "unnamed", "round", "phase", "block", "blockno", "number", "decimals"),
    *("volume", "vol", "cap", "count", "trades", "change", "conf", "expo", "gas"),
    *("hash", "address", "nonce", "volumes", "caps"),
    *("open", "high", "low", *_TIME_WORDS),
}

# What decoders put before an event's or a call's own field names, as in `args.current`.
_DECODER_PREFIX = re.compile(
    r".+__(?=[^_])|(args?|params?|outputs?|return_?values|decoded(_log)?|event|evt|log|data)[._:]",
    re.IGNORECASE,
)

ASSETS = {"symbol", "ticker", "pair", "asset", "feed", "feedname", "market", "coin", "token"}
PHASES = {"phaseid", "phase"}
ROUNDS = {"roundid", "round"}

Rank = Callable[[str], int | None]


def words(name: str) -> list[str]:
    """`updatedAt`, `updated_at` and `Updated At` have the same words."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def key(name: str) -> str:
    return "".join(words(name))


def unprefixed(name: str) -> str:
    """`arg__current` and `args.current` are both `current`."""
    while prefix := _DECODER_PREFIX.match(name):
        name = name[prefix.end() :]
    return name


def time_rank(name: str) -> int | None:
    """Lower is likelier; None if this does not name a time."""
    # `event_time` and `log_date` are no better for losing their prefix, but `arg__updatedAt` is.
    field = unprefixed(name) if key(unprefixed(name)) in _UPDATE_TIMES else name
    bare = "".join(word for word in words(field) if word not in _TIME_UNITS)
    if bare in _TIMES:
        return _TIMES.index(bare)
    if bare in _START_TIMES:
        return len(_TIMES) + 1
    return len(_TIMES) if _TIME_WORDS.intersection(words(name)) else None


def price_rank(name: str) -> int | None:
    if key(name) in _PRICES:
        return 0
    if key(unprefixed(name)) in _PRICES:
        return 1
    if key(unprefixed(name)) in _LIKELY_PRICES:
        return 2
    return 1 if _PRICE_WORDS.intersection(words(name)) and may_be_price(name) else None


def may_be_price(name: str) -> bool:
    return not _NOT_PRICE_WORDS.intersection(words(name))


def is_usual(name: str) -> bool:
    return time_rank(name) is not None or price_rank(name) is not None
