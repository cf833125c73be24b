"""Works out what a column of times marks: a day, a candle's start, or the price's own moment."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median

from . import names
from .candles import Candle
from .source import Source
from .table import Table
from .times import looks_like_time, rough_times, unix_seconds

_DAY = 86400
# Every time zone is a multiple of this away from UTC.
_ZONE_STEP = 900
_COINGECKO_CANDLES = (1800, 4 * 3600, 4 * _DAY)


class Stamps:
    """The sample's times in one column, beside those that the same rows have in the others."""

    def __init__(self, column: int, table: Table) -> None:
        self._column, self._name, self._table = column, table.names[column], table
        self._rows = [row for row in table.sample if looks_like_time(row[column])]
        self._times = self._times_in(column)

    def most_exact(self, candle: Candle | None) -> int:
        """This column, or another that dates each price better."""
        # A daily candle has its day to itself, and its other times are those of its high or low.
        is_daily_candle = candle and len(set(self._times)) == len(self._times)
        are_days = all(time % _DAY == 0 for time in self._times) and not is_daily_candle
        for other, later in self._others():
            is_same_day = any(later) and all(0 <= each < _DAY for each in later)
            if are_days and is_same_day and not (self._is_unix() and _could_be_zone(later)):
                return other
            # A ticker's 24-hour window overlaps the next row's, and its price is that of its end.
            if (
                names.is_opening_time(self._name)
                and names.suggests_an_end(self._table.names[other])
                and min(later) > 2 * _spacing(self._times) > 0
            ):
                return other
        return self._column

    def are_repeated_in(self, column: int) -> bool:
        """Is that column, which could pass for prices, each row's time over again?"""
        return any(
            other == column and median(map(abs, later)) < _DAY for other, later in self._others()
        )

    def start_candles(self, price: int, candle: Candle | None, source: Source) -> bool:
        """Is the price only known at the end of a candle that starts at these times?"""
        header = self._table.names
        roles = [names.candle_role(name) for name in header]
        if roles[price] == "open" or (candle and price == candle.open):
            return False
        if names.suggests_an_end(self._name) or self._follow_a_start():
            return False
        if names.is_opening_time(self._name):
            return True
        if any(map(names.is_opening_time, header)) and not names.suggests_a_start(self._name):
            return False
        if candle and self._are_coingeckos():
            source.notices.append("these look like CoinGecko's candles, whose times are their ends")
            return False
        if price in (candle or ()) or roles[price] == "close":
            return True
        # An oracle or a ticker may also state a high and a low.
        is_quote = names.is_update_time(self._name) or {"bid", "ask"} <= set(map(names.key, header))
        return {"high", "low"} <= set(roles) and not is_quote

    def _follow_a_start(self) -> bool:
        """Does another column hold each candle's start, so that these are ends or last trades?"""
        for other, later in self._others():
            starts, ages = self._times_in(other), [-each for each in later]
            length = _spacing(starts)
            is_inside = all(0 <= age <= length + 1 for age in ages) and median(ages) > length / 2
            # Many rows share a day, but each has its own candle.
            is_one_each = len(set(starts)) == len(set(self._times))
            may_be_local_time = _could_be_zone(ages) and not (
                names.suggests_a_start(self._table.names[other])
                or (self._is_unix() and unix_seconds(self._rows[0][other]))
            )
            if length > 2 and is_inside and is_one_each and not may_be_local_time:
                return True
        return False

    def _are_coingeckos(self) -> bool:
        """Milliseconds and four prices, with no names. Exchanges add a volume."""
        return (
            self._table.names == [""] * 5
            and _spacing(self._times) in _COINGECKO_CANDLES
            and self._rows[0][self._column] == f"{self._times[0] * 1000:.0f}"
        )

    def _others(self) -> Iterator[tuple[int, list[float]]]:
        """Each other column of times, with how much later it is in each row."""
        for other in range(len(self._table.names)) if self._times else ():
            if other != self._column and (times := self._times_in(other)):
                yield other, [a - b for a, b in zip(times, self._times, strict=True)]

    def _times_in(self, column: int) -> Sequence[float]:
        return rough_times([row[column] for row in self._rows])

    def _is_unix(self) -> bool:
        return bool(unix_seconds(self._rows[0][self._column]))


def _could_be_zone(differences: Sequence[float]) -> bool:
    """Could two columns that differ by these be the same times in two zones?"""
    return all(each % _ZONE_STEP == 0 for each in differences) and len(set(differences)) <= 2


def _spacing(times: Sequence[float]) -> float:
    return min((abs(new - old) for old, new in pairwise(times) if new != old), default=0)
