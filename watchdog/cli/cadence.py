import json
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core import words
from ..core.observations import Update
from ..errors import InputError
from . import options as shared
from .options import option
from .output import notice, say, table, write_file
from .progress import progress

_LABELS = {"max_price_age_seconds": "advised MAX_PRICE_AGE", "closures": "closures left out"}


def cadence(
    context: typer.Context,
    updates: Annotated[
        Path | None, typer.Argument(metavar="[UPDATES.csv]", help="Default: the feed's logs.")
    ] = None,
    rules: shared.RulesOption = None,
    feed: shared.Subject = None,
    last: Annotated[str, option("How far back to read logs. Default: 7d", metavar="D")] = "7d",
    heartbeat: shared.Heartbeat = None,
    market: shared.Market = None,
    save: Annotated[
        Path | None, option("Write the history for replay.", metavar="FILE.csv")
    ] = None,
    as_json: shared.Json = False,
    decimals: shared.Decimals = None,
    where: shared.Where = None,
    time_column: shared.Column = None,
    price_column: shared.Column = None,
    timezone: shared.Timezone = None,
    date_order: shared.DateOrder = None,
    decimal_mark: shared.DecimalMark = None,
) -> None:
    """Measure a feed's update intervals, and suggest its heartbeat and deviation."""
    from ..history.cadence.statistics import measure
    from ..history.cadence.suggestion import suggest
    from ..tables.saved import as_csv
    from .feed_flags import feed_rule
    from .price_files import read_feed

    if updates and updates.suffix in (".yaml", ".yml"):
        rules = [updates, *(rules or ())]
        updates = None
    rule = feed_rule(rules, feed, "", {"heartbeat": heartbeat, "market": market})
    prices: Sequence[Update]
    if updates:
        prices = read_feed(updates, context.params, rule).series.known()
    elif rules:
        prices = _from_logs(rules, rule.subject, shared.duration("--last", last))
    else:
        raise InputError("cadence needs a CSV file, or --rules FILE --feed SUBJECT")
    if save:
        write_file(save, as_csv(prices), updates, *(rules or ()))
    result = measure(prices, rule.heartbeat, rule.stale_after, rule.market)
    found = suggest(prices, rule.market)
    if found.pauses:
        notice(
            f"{found.pauses} pauses recur like a market's closures, so the suggestion leaves them "
            "out; set `market` or --market, or the feed will be STALE in each"
        )
    if found.changed_at:
        notice(f"the cadence changed about {words.timestamp(found.changed_at)}; this is the latest")
    if as_json:
        print(json.dumps(result | {"suggested": found.record()}))
    else:
        table(_row(name, value) for name, value in result.items() if value is not None)
        say("\n".join(["", "# suggested for this feed's rules", *found.lines()]))


def _row(name: str, value: Any) -> tuple[str, object]:
    label = _LABELS.get(name, name.removesuffix("_seconds").replace("_", " "))
    return label, f"{value} s ({words.duration(value)})" if name.endswith("_seconds") else value


def _from_logs(rules: list[Path], subject: str, span: float) -> list[Update]:
    import asyncio

    from ..history.cadence.archive import past_updates
    from ..rulebook.load import load

    with progress("Reading logs", in_logs=True) as advance:
        return asyncio.run(past_updates(load(rules), subject, span, advance))
