from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from ..core.alerts import Transition
from ..core.observations import Update
from ..core.rules import FeedRule
from ..errors import InputError
from . import options as shared
from .options import option
from .output import notice, transition_line, write_file

if TYPE_CHECKING:
    from ..history.recorded_reference import Step
    from .price_files import PriceFile

Date = Annotated[str | None, option("Limit the replay, in UTC.", metavar="2023-03-10")]
_AS_ABOVE = "The same, for the --reference before it."


class KeepingOrder(TyperCommand):
    """Notes the order of the options, which tells what file each is for."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        ctx.meta["order"] = [parameter.name for parameter in given]
        return super().parse_args(ctx, args)


def replay(
    context: typer.Context,
    updates: Annotated[Path, typer.Argument(metavar="UPDATES.csv", help="The feed's history.")],
    reference: Annotated[
        list[Path] | None, option("Market prices. Repeat it for more venues.", metavar="PRICES.csv")
    ] = None,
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
    reference_decimals: Annotated[list[int] | None, option(_AS_ABOVE, metavar="N")] = None,
    reference_where: Annotated[list[str] | None, option(_AS_ABOVE, metavar="COL=VALUE")] = None,
    reference_time_column: Annotated[list[str] | None, option(_AS_ABOVE, metavar="COL")] = None,
    reference_price_column: Annotated[list[str] | None, option(_AS_ABOVE, metavar="COL")] = None,
    reference_timezone: Annotated[list[str] | None, option(_AS_ABOVE, metavar="ZONE")] = None,
    reference_date_order: Annotated[list[str] | None, option(_AS_ABOVE, metavar="dmy|mdy")] = None,
    reference_decimal_mark: Annotated[list[str] | None, option(_AS_ABOVE, metavar=".|,")] = None,
) -> None:
    """Print the alerts that recorded history would have raised."""
    from ..history.replay import Replay
    from .feed_flags import feed_rule
    from .price_files import read_feed, read_references, require_same_scale

    if not (heartbeat or rules):
        raise InputError("replay needs --heartbeat, or --rules FILE --feed SUBJECT")
    flags = {"heartbeat": heartbeat, "deviation": deviation, "peg": peg, "market": market}
    rule = feed_rule(rules, feed, updates.stem, flags | _settings(more or []))
    history = read_feed(updates, context.params, rule)
    prices = _between(history.series.known(), since, until)
    steps: Iterable[Step] = ()
    if reference:
        files = read_references(reference, context.params, context.meta["order"], rule)
        require_same_scale(history, *files)
        for path, _, series in files:
            if series.updates[-1].time < prices[0].time or series.updates[0].time > prices[-1].time:
                notice(f"{path}: shares no time with {updates}, so nothing is compared with it")
        steps = _reference_steps(files, rule, rules)
        rule = replace(rule, reference="reference")
        if not rule.deviation:
            notice("without --deviation there is no DELAYED")
    if isinstance(rule.peg, str) or rule.token:
        notice("DEPEG is not replayed: this feed's peg needs a live reference")
    run = Replay(rule)
    transitions = list(run.run(prices, steps))
    for transition in transitions:
        print(transition_line(transition, as_json))
    notice(f"{len(prices)} updates; alerts: {_counts(transitions) or 'none'}")
    if report:
        from ..history.replay_report import report as page

        html = page(rule, prices, run.reference, run.incidents.found)
        write_file(report, html, updates, *(reference or ()), *(rules or ()))


def _reference_steps(
    files: list["PriceFile"], feed: FeedRule, rules: list[Path] | None
) -> Iterable["Step"]:
    from ..history.recorded_reference import aggregated, as_it_is, rule_for

    if len(files) == 1:
        return as_it_is(files[0].series)
    configured = None
    if rules:
        from ..rulebook.load import load

        book = load(rules)
        name = next(rule.reference for rule in book.feeds() if rule.subject == feed.subject)
        configured = next((rule for rule in book.references if rule.name == name), None)
    rule = rule_for([file.path.name for file in files], feed, configured)
    notice(f"the reference is the {rule.method} of at least {rule.min_sources} of these files")
    return aggregated([file.series for file in files], rule)


def _counts(transitions: Iterable[Transition]) -> str:
    alerts = {(each.alert.kind, each.alert.started) for each in transitions}
    counts = Counter(kind for kind, _ in alerts)
    return ", ".join(f"{count} {kind}" for kind, count in sorted(counts.items()))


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
