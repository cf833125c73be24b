"""Chooses the time and price columns: by the user's word, by name, or by what they hold."""

import re
from dataclasses import dataclass

from . import names
from .candles import Candle, find_candle
from .prices import could_be_price
from .source import Source, listed, quoted
from .stamps import Stamps
from .table import Table
from .times import looks_like_time

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)?(\s*[A-Za-z+-].*)?")
# A spreadsheet drops the leading zero of 093000.
_COMPACT_CLOCK = re.compile(r"\d{5,6}")
_WITH_CLOCK = re.compile(r"\d:\d\d|\d{9}|\d{8}[ T]\d")
# HistData's own layout and its MetaTrader one.
_HISTDATA_TIME = re.compile(r"\d{8} \d{6}(\d{3})?|\d{4}\.\d\d\.\d\d")
_LOCAL_ZONE = re.compile(r"\b([ECMP][SD]?T|[CEW]ES?T|BST|IST|JST|WAT|SGT|[Ll]ocal|UTC ?[+-]\d+)\b")


@dataclass(frozen=True)
class Columns:
    time: int
    # Where the time of day has a column of its own.
    clock: int | None
    price: int
    # The price is only known at the end of a candle that starts at the time.
    candles: bool


def choose_columns(table: Table, source: Source) -> Columns:
    layout, candle = source.layout, find_candle(table)
    if layout.time_column is not None:
        time = find_column(layout.time_column, "time-column", table, source)
    else:
        exact = {_most_exact(i, table, candle) for i in _time_candidates(table, candle)}
        time = _only(sorted(exact), "time", table, source)
    time, clock = _date_and_clock(time, table)

    if layout.price_column is not None:
        price = find_column(layout.price_column, "price-column", table, source)
    else:
        price = _only(_price_candidates(time, clock, table, candle), "price", table, source)
    if price in (time, clock):
        raise source.error(
            f"{table.label(price)} cannot be both the time and the price; "
            f"set {source.flag('time-column')} and {source.flag('price-column')}"
        )
    _require_zone_for_local_clock(time, table, source)
    return Columns(time, clock, price, Stamps(time, table).start_candles(price, candle, source))


def find_column(wanted: str, flag: str, table: Table, source: Source) -> int:
    wanted, everything = wanted.strip(), range(len(table.names))
    found = (
        [i for i in everything if wanted and table.names[i].casefold() == wanted.casefold()]
        or [i for i in everything if wanted == str(i + 1)]
        or [i for i in everything if names.key(wanted) == names.key(table.names[i]) != ""]
    )
    if len(found) == 1:
        return found[0]
    problem = "several columns are named" if found else "there is no column"
    raise source.error(
        f"{source.flag(flag)}: {problem} {quoted(wanted)}; "
        f"choose from {_described(found or list(everything), table)}"
    )


def _only(candidates: list[int], role: str, table: Table, source: Source) -> int:
    if len(candidates) == 1:
        return candidates[0]
    problem = "several columns could be" if candidates else "no column looks like"
    choices = _described(candidates or list(range(len(table.names))), table)
    raise source.error(
        f"{problem} the {role}: {choices}; choose one with {source.flag(role + '-column')}",
        table.first_line,
    )


def _described(columns: list[int], table: Table) -> str:
    return listed(f"{table.label(i)} ({quoted(table.sample[0][i])})" for i in columns)


def _best_named(rank: names.Rank, columns: list[int], table: Table) -> list[int]:
    ranks = {i: found for i in columns if (found := rank(table.names[i])) is not None}
    # An empty column must not win over a filled one.
    ranks = {i: ranks[i] for i in ranks if table.examples(i)} or ranks
    return [i for i in ranks if ranks[i] == min(ranks.values())]


def _time_candidates(table: Table, candle: Candle | None) -> list[int]:
    everything = list(range(len(table.names)))
    if named := _best_named(names.time_rank, everything, table):
        return named
    found = [
        i
        for i in everything
        if names.price_rank(table.names[i]) is None and table.mostly(looks_like_time, i)
    ]
    # Candles may also carry their closing time, and volumes as large as a timestamp.
    return [i for i in found if i not in candle][:1] if candle else found


def _most_exact(time: int, table: Table, candle: Candle | None) -> int:
    _, clock = _date_and_clock(time, table)
    return Stamps(time, table).most_exact(candle) if clock is None else time


def _date_and_clock(time: int, table: Table) -> tuple[int, int | None]:
    def is_clock(i: int) -> bool:
        compact = names.key(table.names[i]) == "time" and table.mostly(_COMPACT_CLOCK.fullmatch, i)
        return compact or table.mostly(_CLOCK.fullmatch, i)

    def is_date(i: int) -> bool:
        return table.mostly(looks_like_time, i) and not table.mostly(_WITH_CLOCK.search, i)

    nearest_first = sorted(range(len(table.names)), key=lambda i: (abs(i - time), -i))[1:]
    if is_clock(time):
        return next(((i, time) for i in nearest_first if is_date(i)), (time, None))
    return time, next(filter(is_clock, nearest_first), None) if is_date(time) else None


def _price_candidates(
    time: int, clock: int | None, table: Table, candle: Candle | None
) -> list[int]:
    free = [i for i in range(len(table.names)) if i not in (time, clock)]
    named = _best_named(names.price_rank, free, table)
    if candle:
        # Only a fifth column with one of the best names, such as `price`, outranks the close.
        is_plain = len(named) == 1 and names.price_rank(table.names[named[0]]) == 0
        return named if is_plain and named[0] not in candle else [candle.close]
    stamps = Stamps(time, table)
    return named or [
        i
        for i in free
        if names.may_be_price(table.names[i])
        # Under a header, a column without a name is a row counter.
        and (table.names[i] or not table.has_header)
        and table.mostly(could_be_price, i)
        # The `data` of an undecoded AnswerUpdated log is its time.
        and not stamps.are_repeated_in(i)
    ]


def _require_zone_for_local_clock(time: int, table: Table, source: Source) -> None:
    if source.layout.timezone:
        return
    example, flag = next(iter(table.examples(time)), ""), source.flag("timezone")
    if not table.has_header and len(table.names) >= 4 and _HISTDATA_TIME.fullmatch(example):
        raise source.error(
            f"{quoted(example)} is in HistData's layout, whose clock is not UTC; "
            f"name its zone, usually {flag} America/New_York",
            table.first_line,
        )
    has_zone = re.search(r"\d{10}|:\d\d\S*\s*(Z|UTC|GMT|[+-]\d\d)", example)
    if _LOCAL_ZONE.search(table.names[time]) and not has_zone:
        raise source.error(f"{table.label(time)} is not in UTC; name its zone with {flag}")
    if table.stated_zone and re.search(r"\d:\d\d", example) and not has_zone:
        raise source.error(
            f"it gives its zone as {quoted(table.stated_zone)}; name that of its times with {flag}"
        )
