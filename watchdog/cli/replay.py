from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from operator import attrgetter
from pathlib import Path
from typing import Annotated

import typer

from ..core.observations import Update
from ..errors import InputError
from . import options as shared
from .options import option
from .output import notice, transition_line, write_file

Date = Annotated[str | None, option("Limit the replay, in UTC.", metavar="2023-03-10")]


def replay(
    context: typer.Context,
    updates: Annotated[Path, typer.Argument(metavar="UPDATES.csv", help="The feed's history.")],
    reference: Annotated[Path | None, option("Market prices.", metavar="PRICES.csv")] = None,
    heartbeat: shared.Heartbeat = None,
    deviation: Annotated[str | None, option("Such as 0.5%.", metavar="R")] = None,
    peg: Annotated[str | None, option("Such as 1.", metavar="P")] = None,
    market: shared.Market = None,
    more: Annotated[
        list[str] | None, option("Any other feed setting.", "--set", metavar="KEY=VALUE")
    ] = None,
    rules: shared.RulesOption = None,
    feed: shared.Subject = None,
    since: Date = None,
    until: Date = None,
    report: Annotated[Path | None, option("Also write a chart.", metavar="FILE.html")] = None,
    as_json: shared.Json = False,
    decimals: shared.Decimals = None,
    where: shared.Where = None,
    time_column: shared.Column = None,
    price_column: shared.Column = None,
    timezone: shared.Timezone = None,
    date_order: shared.DateOrder = None,
    decimal_mark: shared.DecimalMark = None,
    reference_decimals: shared.Decimals = None,
    reference_where: shared.Where = None,
    reference_time_column: shared.Column = None,
    reference_price_column: shared.Column = None,
    reference_timezone: shared.Timezone = None,
    reference_date_order: shared.DateOrder = None,
    reference_decimal_mark: shared.DecimalMark = None,
) -> None:
    """Print the alerts that recorded history would have raised."""
    from ..history import replay as history
    from .feed_flags import feed_rule

    if not (heartbeat or rules):
        raise InputError("replay needs --heartbeat, or --rules FILE --feed SUBJECT")
    flags = {"heartbeat": heartbeat, "deviation": deviation, "peg": peg, "market": market}
    rule = feed_rule(rules, feed, updates.stem, flags | _settings(more or []))
    series = shared.read_history(updates, context.params, peg=rule.peg)
    prices = _between(series.known(), since, until)
    quotes = (
        shared.read_history(reference, context.params, "reference_", rule.peg)
        if reference
        else None
    )
    if reference and quotes:
        shared.require_same_scale(
            (updates, series, "--decimals"), (reference, quotes, "--reference-decimals")
        )
        rule = replace(rule, reference="reference")
        if quotes.updates[-1].time < prices[0].time or quotes.updates[0].time > prices[-1].time:
            notice(f"{reference}: shares no time with {updates}, so nothing is compared")
        if not rule.deviation:
            notice("without --deviation there is no DELAYED")
    if isinstance(rule.peg, str) or rule.token:
        notice("DEPEG is not replayed: this feed's peg needs a live reference")
    transitions = list(history.replay(rule, prices, quotes))
    for transition in transitions:
        print(transition_line(transition, as_json))
    incidents = {(t.alert.kind, t.alert.started) for t in transitions}
    counts = ", ".join(
        f"{n} {kind}" for kind, n in sorted(Counter(k for k, _ in incidents).items())
    )
    notice(f"{len(prices)} updates; incidents: {counts or 'none'}")
    if report:
        from ..history.report import report as page

        html = page(rule, prices, quotes.known() if quotes else [], transitions)
        write_file(report, html, updates, reference, *(rules or ()))


def _settings(pairs: list[str]) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            raise InputError(f"--set takes KEY=VALUE, not {pair!r}")
    return {key: value for key, _, value in (pair.partition("=") for pair in pairs)}


def _between(updates: Sequence[Update], since: str | None, until: str | None) -> Sequence[Update]:
    start, end = _time("--since", since or "0001-01-02"), _time("--until", until or "9999-12-30")
    time = attrgetter("time")
    kept = updates[bisect_left(updates, start, key=time) : bisect_right(updates, end, key=time)]
    if not kept:
        raise InputError("no update lies between --since and --until")
    return kept


def _time(flag: str, text: str) -> float:
    try:
        parsed = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag} takes a time such as 2023-03-10T12:00, not {text!r}") from None
    return parsed.replace(tzinfo=parsed.tzinfo or UTC).timestamp()
