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
from .output import table, write_file

_LABELS = {"max_price_age_seconds": "advised MAX_PRICE_AGE"}


def cadence(
    context: typer.Context,
    updates: Annotated[
        Path | None, typer.Argument(metavar="[UPDATES.csv]", help="Default: the feed's logs.")
    ] = None,
    rules: shared.RulesOption = None,
    feed: shared.Subject = None,
    last: Annotated[str, option("How far back to read logs. Default: 7d", metavar="D")] = "7d",
    heartbeat: shared.Heartbeat = None,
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
    """Measure a feed's update intervals, and advise the age that consumers should allow."""
    from ..history import cadence as history
    from .feed_flags import feed_rule

    if updates and updates.suffix in (".yaml", ".yml"):
        rules = [updates, *(rules or ())]
        updates = None
    rule = feed_rule(rules, feed, "", {"heartbeat": heartbeat})
    prices: Sequence[Update]
    if updates:
        prices = shared.read_history(updates, context.params, peg=rule.peg).known()
    elif rules:
        prices = _from_logs(rules, rule.subject, shared.duration("--last", last))
    else:
        raise InputError("cadence needs a CSV file, or --rules FILE --feed SUBJECT")
    if save:
        write_file(save, history.as_csv(prices), updates, *(rules or ()))
    result = history.cadence(prices, rule.heartbeat, rule.stale_after)
    if as_json:
        print(json.dumps(result))
    else:
        table(_row(name, value) for name, value in result.items() if value is not None)


def _row(name: str, value: Any) -> tuple[str, object]:
    label = _LABELS.get(name, name.removesuffix("_seconds").replace("_", " "))
    return label, f"{value} s ({words.duration(value)})" if name.endswith("_seconds") else value


def _from_logs(rules: list[Path], subject: str, span: float) -> list[Update]:
    import asyncio

    from rich.console import Console
    from rich.progress import Progress

    from ..history.archive import past_updates
    from ..rulebook.load import load

    with Progress(console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task("Reading logs", total=None)

        def advance(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)

        return asyncio.run(past_updates(load(rules), subject, span, advance))
