"""Places times that carry no zone, across the clock changes."""

from array import array
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time
from itertools import groupby
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from .ordering import is_newest_first
from .source import Source, quoted

_EPOCH = datetime.fromisoformat("1970-01-01")


def named_zone(source: Source) -> ZoneInfo | None:
    name = source.layout.timezone
    try:
        return ZoneInfo(name) if name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise source.error(
            f"{source.flag('timezone')}: {quoted(name or '')} is not a zone; "
            "use an IANA name such as America/New_York or UTC"
        ) from None


def with_abbreviation(moment: datetime, abbreviation: str, source: Source) -> datetime:
    """Abbreviations are not unique (CST, IST), so they count only within the named zone."""
    zone = named_zone(source)
    for fold in (0, 1):
        if zone and (placed := moment.replace(tzinfo=zone, fold=fold)).tzname() == abbreviation:
            return placed
    flag = source.flag("timezone")
    raise ValueError(f"is in {abbreviation}; name a zone that uses it at that date with {flag}")


def to_seconds(
    moments: Iterable[datetime], lines: Sequence[int], source: Source
) -> tuple[Sequence[float], str]:
    """Unix seconds, and a few words on the zone."""
    zone, times, all_placed = named_zone(source), array("d"), True
    # For rows in the hour that the clocks repeat: the day, and how much later the second pass is.
    repeat: dict[int, tuple[date, float]] = {}
    for i, moment in enumerate(moments):
        if moment.tzinfo:
            times.append(moment.timestamp())
            continue
        all_placed = False
        times.append((moment - _EPOCH).total_seconds())
        if zone is None:
            continue
        first, second = zone.utcoffset(moment), zone.utcoffset(moment.replace(fold=1))
        assert first is not None and second is not None
        # Some zones skip midnight, which a bare date must survive.
        if first < second and moment.time() != time():
            raise source.error(
                f"the time '{moment}' never happened in {zone}, whose clocks skipped it; "
                f"check {source.flag('timezone')}",
                lines[i],
            )
        times[i] -= first.total_seconds()
        if first > second:
            repeat[i] = moment.date(), (first - second).total_seconds()
    if all_placed:
        return times, "zone as written"
    if zone is None:
        return times, f"no zone given, so taken as UTC; {source.flag('timezone')} changes that"

    order = range(len(times))[:: -1 if is_newest_first(times) else 1]
    unsettled: list[int] = []
    for day, group in groupby(order, lambda i: i in repeat and repeat[i][0]):
        if day:
            run = list(group)
            turn = _where_clocks_go_back([times[i] for i in run])
            unsettled += [] if turn else [lines[i] for i in run]
            for i in run[turn or len(run) :]:
                times[i] += repeat[i][1]
    source.note_rows("took {rows} in the hour that the clocks repeat as its first pass", unsettled)
    return times, f"in {zone}"


def _where_clocks_go_back(times: list[float]) -> int | None:
    # Hourly rows show the change only as one time twice.
    if len(times) == 2 and times[0] == times[1]:
        return 1
    return next((i for i in range(1, len(times)) if times[i] < times[i - 1]), None)
