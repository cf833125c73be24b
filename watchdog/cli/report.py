import json
import sys
from pathlib import Path
from typing import Annotated

from ..clock import Clock
from ..errors import InputError
from .options import Json, State, duration, existing_state, option
from .output import notice, say, table, write_file


def report(
    state: State = None,
    last: Annotated[str, option("The period. Default: 30d.", metavar="D")] = "30d",
    as_json: Json = False,
    as_csv: Annotated[bool, option("Print CSV.", "--csv")] = False,
    html: Annotated[Path | None, option("Also write one page.", metavar="FILE.html")] = None,
) -> None:
    """Say how each feed did: freshness, accuracy, reaction time, incidents, updates and gas."""
    from ..history import level_tables
    from ..history.service_levels import service_levels

    if as_json and as_csv:
        raise InputError("give --json or --csv, not both")
    if not (seconds := duration("--last", last)):
        raise InputError("--last must be above zero")
    path = existing_state(state)
    found = service_levels(path, seconds, Clock().wall())
    feeds = found["feeds"]
    if html:
        write_file(html, level_tables.as_html(found), path, Path(f"{path}-wal"))
    if as_json:
        print(json.dumps(found))
    elif as_csv:
        sys.stdout.write(level_tables.as_csv(feeds))
    else:
        say(f"From {found['from']} to {found['to']}. REACTION is median / p95 / longest.")
        table(level_tables.as_table(feeds))
    if not feeds:
        notice(f"{path}: no feed was watched in this period")
    elif without := sum(row["chain"] is None for row in feeds):
        notice(f"{path}: has no history of {without} feed(s) yet, so all their time is unwatched")
