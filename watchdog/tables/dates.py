"""Reads dates and clocks written as text. Failures are ValueErrors that finish `the time ...`."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta, timezone
from functools import cached_property

from .source import Source

_CLOCK = re.compile(
    r"(?:(?<![\d:])|T)(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r"(?:\s*(?P<half>[AaPp])\.?[Mm]\b\.?)?"
    r"\s*(?P<utc>\+?(?:UTC|GMT|Z)\b)?"
    r"\s*(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?\b)?"
    r"\s*(?:(?P<zone>[A-Z]{2,5})\b)?(?:\s*\([A-Za-z ]+\))?"
)
_COMPACT = re.compile(r"(\d{8})[ T_-]?(\d\d)(\d\d)(\d\d)?(\d{3})?")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)")
_ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year"}


class UnreadableError(ValueError):
    def __init__(self, source: Source) -> None:
        flag = source.flag("time-column")
        super().__init__(f"is not a date or time; correct it, or choose another column with {flag}")


class DateReader:
    """Reads the cells of one column, which share one order of day and month."""

    def __init__(self, cells: Sequence[str], source: Source) -> None:
        self._cells, self._source = cells, source
        # Rows far outnumber days, so the slow parsers run once a day.
        self._days: dict[str, date] = {}

    def read(self, cell: str) -> tuple[datetime, str | None]:
        """The moment, and the abbreviation of its zone (such as EST) if it is given that way."""
        cell = " ".join(cell.split())  # spreadsheets write no-break spaces
        if compact := _COMPACT.fullmatch(cell):
            cell = "{} {}:{}:{}.{}".format(*compact.groups("00"))
        clock = _CLOCK.search(cell)
        text = f"{cell[: clock.start()]} {cell[clock.end() :]}" if clock else cell
        if text not in self._days:
            self._days[text] = self._day(text.strip(" ,").removesuffix(" UTC"))
        if not clock:
            return datetime.combine(self._days[text], time()), None
        try:
            moment = datetime.combine(self._days[text], _time_of_day(clock))
        except ValueError:
            raise UnreadableError(self._source) from None
        return moment, None if moment.tzinfo else clock["zone"]

    def _day(self, text: str) -> date:
        year_last = _YEAR_LAST.fullmatch(text)
        order = self._order if year_last else None
        try:
            if year_last:
                first, second, year = map(int, year_last.group(1, 3, 4))
                year += 0 if year > 99 else 2000 if year < 70 else 1900
                return date(year, second, first) if order == "dmy" else date(year, first, second)
            if year_first := _YEAR_FIRST.fullmatch(text):
                return date(*map(int, year_first.group(1, 3, 4)))
            return _day_in_words(text)
        except (ValueError, OverflowError):
            if order:
                flag = self._source.flag("date-order")
                problem = f"is not a {_ORDERS[order]} date; correct it, or set {flag}"
                raise ValueError(problem) from None
            raise UnreadableError(self._source) from None

    @cached_property
    def _order(self) -> str:
        if self._source.layout.date_order:
            return self._source.layout.date_order
        for match in filter(None, map(_YEAR_LAST.search, self._cells)):
            first, second = int(match[1]), int(match[3])
            # 24-01-15 may as well start with its year.
            may_start_with_year = match[2] == "-" and len(match[4]) == 2
            if max(first, second) > 12 and not may_start_with_year:
                order = "dmy" if first > 12 else "mdy"
                self._source.notices.append(f"dates read as {_ORDERS[order]}, as in {match[0]}")
                return order
        flag = self._source.flag("date-order")
        raise ValueError(
            f"could be day/month or month/day, and no other row settles it; "
            f"say which with {flag} dmy or {flag} mdy"
        )


def _time_of_day(clock: re.Match[str]) -> time:
    hour, zone = int(clock["hour"]), None
    if clock["half"] and hour <= 12:
        hour = hour % 12 + (12 if clock["half"] in "Pp" else 0)
    if clock["sign"] or clock["utc"]:
        offset = timedelta(hours=int(clock["hours"] or 0), minutes=int(clock["minutes"] or 0))
        zone = timezone(-offset if clock["sign"] == "-" else offset)
    microsecond = int((clock["fraction"] or "")[:6].ljust(6, "0"))
    return time(hour, int(clock["minute"]), int(clock["second"] or 0), microsecond, zone)


def _day_in_words(text: str) -> date:
    if not re.search(r"[A-Za-z]{3}", text):
        raise ValueError(text)
    from dateutil.parser import parse  # slow to import, and rarely needed

    # dateutil fills what is missing from the default, so two defaults expose a partial date.
    text = re.sub(r"\bat\b", "", text)
    one, other = (
        parse(text, default=default, ignoretz=True)
        for default in map(datetime.fromisoformat, ("2000-01-01", "2004-03-02"))
    )
    if one != other or one.time() != time():
        raise ValueError(text)
    return one.date()
