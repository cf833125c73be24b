"""Market hours in Pyth's schedule format: `ZONE;Mon,...,Sun;MMDD/day,YYYYMMDD/day,...`."""

import re
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from math import inf
from typing import NamedTuple
from zoneinfo import ZoneInfo

FX = "America/New_York;O,O,O,O,0000-1700,C,1700-2400;1224/0000-1700,1225/C,1231/0000-1700,0101/C"

_RANGE = re.compile(r"(\d\d)([0-5]\d)-(\d\d)([0-5]\d)")
# A schedule repeats within a year, so a state that lasts longer lasts for ever.
_HORIZON_DAYS = 373
_Day = tuple[tuple[int, int], ...]


class Session(NamedTuple):
    """A stretch of time, from `start` up to but not including `end`."""

    open: bool
    start: float
    end: float


ALWAYS_OPEN = Session(True, -inf, inf)


class Market:
    def __init__(self, schedule: str) -> None:
        """Raises ValueError, naming the part that is wrong."""
        parts = [part.strip() for part in schedule.split(";")]
        if len(parts) not in (2, 3):
            raise ValueError("a schedule is ZONE;Mon,Tue,Wed,Thu,Fri,Sat,Sun;HOLIDAYS")
        try:
            self._zone = ZoneInfo(parts[0])
        except (KeyError, ValueError, OSError):
            raise ValueError(f"unknown time zone {parts[0]!r}") from None
        self._week = [_parse_day(day) for day in parts[1].split(",")]
        if len(self._week) != 7:
            raise ValueError(f"a week has 7 days, Monday first, but {len(self._week)} are given")
        if not any(self._week):
            raise ValueError("this market never opens")
        holidays = parts[2].split(",") if len(parts) == 3 else []
        self._holidays = dict(_parse_holiday(entry) for entry in holidays if entry.strip())
        self._recent: list[Session] = []

    def session(self, time: float) -> Session:
        for session in self._recent:
            if session.start <= time < session.end:
                return session
        is_open = any(start <= time < end for start, end in self._spans(self._date(time)))
        session = Session(is_open, self._edge(time, is_open, -1), self._edge(time, is_open, 1))
        self._recent = [session, *self._recent[:15]]
        return session

    def after_open_for(self, time: float, seconds: float) -> float:
        """When the market has been open for `seconds`, counted from its next opening."""
        time = self.session(time).end
        while time < inf:
            session = self.session(time)
            if session.open:
                if time + seconds < session.end:
                    return time + seconds
                seconds -= session.end - time
            time = session.end
        return inf

    def _edge(self, time: float, is_open: bool, direction: int) -> float:
        """The nearest change between open and closed, looking ahead (1) or back (-1)."""
        reached = time
        for offset in range(_HORIZON_DAYS):
            day = self._date(time) + timedelta(days=direction * offset)
            for span in self._spans(day)[::direction]:
                near, far = span[::direction]
                if not is_open:
                    if (near - time) * direction >= 0:
                        return near
                elif (near - reached) * direction > 0:
                    return reached
                elif (far - reached) * direction > 0:
                    reached = far
        return direction * inf

    def _date(self, time: float) -> date:
        return datetime.fromtimestamp(time, self._zone).date()

    def _spans(self, day: date) -> list[tuple[float, float]]:
        midnight = datetime(day.year, day.month, day.day, tzinfo=self._zone)

        def at(minute: int) -> float:
            return (midnight + timedelta(minutes=minute)).timestamp()

        yearly = self._holidays.get(f"{day:%m%d}", self._week[day.weekday()])
        hours = self._holidays.get(f"{day:%Y%m%d}", yearly)
        return [(at(start), at(end)) for start, end in hours]


def _parse_day(text: str) -> _Day:
    text = text.strip().upper()
    if text in ("O", "C"):
        return ((0, 1440),) if text == "O" else ()
    return tuple(sorted(_parse_ranges(text)))


def _parse_ranges(text: str) -> Iterator[tuple[int, int]]:
    for part in text.split("&"):
        match = _RANGE.fullmatch(part.strip())
        if not match:
            raise ValueError(f"{part!r} is not O, C or a range such as 0930-1600")
        start, end = (int(match[i]) * 60 + int(match[i + 1]) for i in (1, 3))
        if not start < end <= 1440:
            raise ValueError(f"{part!r} must end after it starts, and by 2400")
        yield start, end


def _parse_holiday(text: str) -> tuple[str, _Day]:
    when, _, hours = text.strip().partition("/")
    try:
        if not re.fullmatch(r"([0-9]{4}){1,2}", when):
            raise ValueError
        date.fromisoformat(when if len(when) == 8 else f"2000{when}")
    except ValueError:
        raise ValueError(f"{text!r} is not a holiday such as 1225/C or 20261126/C") from None
    return when, _parse_day(hours)
