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
    *("timeperiodstart", "opentime", "timeopen"),
    *("timestamp", "unixtimestamp", "unixtime", "unix", "epoch", "ts"),
    *("blocktimestamp", "blocktime", "evtblocktime"),
    *("datetime", "snappedat", "date", "datum", "fecha", "time", "minute", "hour", "day"),
)
_TIME_WORDS = {"time", "timestamp", "date", "datetime", "updated"}
_START_TIMES = {"startedat", "starttime", "start", "createdat"}
_START_WORDS = {"open", "opening", "start", "started", "begin"}
_TIME_UNITS = {"utc", "gmt", "s", "ms", "us", "ns"}

_PRICES = {"price", "answer", "current", "close", "closelast", "preis", "prix", "precio"}
_PRICE_WORDS = {"price", "prices", "answer", "close", "closing"}
_LIKELY_PRICES = {"last", "mid", "rate", "value", "adjclose", "kurs", "schluss", "zuletzt"}
_NOT_PRICE_WORDS = {
    *("id", "index", "unnamed", "round", "phase", "block", "blockno", "number", "decimals"),
    *("volume", "vol", "cap", "count", "trades", "change", "conf", "expo", "gas"),
    *("hash", "address", "nonce", "series", "volumes", "caps"),
    *("open", "high", "low", *_TIME_WORDS),
}

# What decoders put before an event's or a call's own field names, as in `args.current`.
# Before a field of Chainlink's AnswerUpdated, anything is such a prefix.
_DECODER_PREFIX = re.compile(
    r".+__(?=[^_])|(args?|params?|outputs?|return_?values|decoded(_log)?|event|evt|log|data)[._:]"
    r"|.+[._:](?=(current|updated_?at|round_?id)$)",
    re.IGNORECASE,
)

_QUANTITY_WORDS = {"cap", "caps", "volume", "volumes"}
# Other names are recognised by how the four prices relate, so only the close needs translating.
_CANDLE_WORDS = {
    "open": {"open", "opening"},
    "high": {"high", "highest"},
    "low": {"low", "lowest"},
    "close": {
        *("close", "closing", "schluss", "schlusskurs", "cierre", "clôture", "cloture"),
        *("fechamento", "chiusura", "zamkniecie", "kapanış", "закрытие", "收盘", "收盘价"),
        *("終値", "종가"),
    },
}

_FEED_WORDS = {
    *("symbol", "ticker", "pair", "asset", "feed", "feedname", "market", "coin", "token"),
    *("chain", "blockchain", "chainid", "network", "contract", "address", "aggregator", "proxy"),
    *("oracle", "exchange", "venue", "provider", "instrument", "product", "currency", "series"),
    *("pool", "dex", "protocol", "deployment", "underlying", "mint", "dapi", "beacon"),
}
# `feed_id` and `price_feed` name a feed, but `feed_latency` and `feed_price` do not.
_QUALIFIERS = {
    *("id", "name", "key", "code", "slug", "label", "index", "number", "hash", "type"),
    *("price", "base", "quote", "trading", "data"),
}
_FEED_KEYS = {
    *("name", "source", "description", "base", "quote", "instid", "token0", "token1"),
    *("priceid", "pricesource", "pricetype", "priceaccount"),
}
# What may vary from one update of a feed to the next.
_ROW_WORDS = {
    *("transmitter", "sender", "from", "relayer", "updater", "signer", "reporter", "publisher"),
    *("miner", "caller", "maker", "taker", "side", "direction", "weekday", "trigger", "reason"),
    *("tx", "transaction", "to", "origin", "operator", "node", "keeper", "user", "account"),
    *("hash", "round", "index", "volume", "cap", "price", "rate", "fee", "gas", "amount", "count"),
    *("value", "supply", "rank", "change", "number", "height", "time", "timestamp", "date"),
}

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
    field = unprefixed(name) if is_update_time(name) else name
    bare = "".join(word for word in words(field) if word not in _TIME_UNITS)
    if bare in _TIMES:
        return _TIMES.index(bare)
    if bare in _START_TIMES:
        return len(_TIMES) + 1
    return len(_TIMES) if _TIME_WORDS.intersection(words(name)) else None


def price_rank(name: str) -> int | None:
    if key(name) in _PRICES:
        return 0
    if key(unprefixed(name)) in _PRICES or key(name) in _CANDLE_WORDS["close"]:
        return 1
    if key(unprefixed(name)) in _LIKELY_PRICES:
        return 2
    return 1 if _PRICE_WORDS.intersection(words(name)) and may_be_price(name) else None


def may_be_price(name: str) -> bool:
    return not _NOT_PRICE_WORDS.intersection(words(name))


def is_quantity(name: str) -> bool:
    return bool(_QUANTITY_WORDS.intersection(words(name)))


def candle_role(name: str) -> str | None:
    """`open`, `high`, `low` or `close`, also for `c` and `mid.c`."""
    parts = words(name)
    if time_rank(name) is None and not {"adj", "adjusted", "prev", "previous"} & set(parts):
        for role, spellings in _CANDLE_WORDS.items():
            if spellings.intersection(parts) or name.rpartition(".")[2].casefold() == role[0]:
                return role
    return None


def is_opening_time(name: str) -> bool:
    return time_rank(name) is not None and bool(_CANDLE_WORDS["open"].intersection(words(name)))


def is_update_time(name: str) -> bool:
    return key(unprefixed(name)) in _UPDATE_TIMES


def suggests_a_start(name: str) -> bool:
    return bool(_START_WORDS.intersection(words(name)))


def suggests_an_end(name: str) -> bool:
    return bool({"end", *_CANDLE_WORDS["close"]}.intersection(words(name)))


def is_scale(name: str) -> bool:
    return key(unprefixed(name).rpartition(".")[2]) in ("decimals", "decimal", "expo", "exponent")


def is_phase(name: str) -> bool:
    return key(unprefixed(name)) in ("phaseid", "phase")


def is_round(name: str) -> bool:
    return key(unprefixed(name)) in ("roundid", "round")


def names_a_feed(name: str) -> bool:
    if key(unprefixed(name)) in _FEED_KEYS:
        return True
    parts = words(unprefixed(name))
    if not _FEED_WORDS.intersection(parts) or parts[-1] == "price":
        return False
    return set(parts) <= _FEED_WORDS | _QUALIFIERS


def describes_a_row(name: str) -> bool:
    return bool(_ROW_WORDS.intersection(words(name))) and not names_a_feed(name)


def is_usual(name: str) -> bool:
    return time_rank(name) is not None or price_rank(name) is not None
