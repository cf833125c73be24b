"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError

if TYPE_CHECKING:
    from ..tables.series import Series


def option(help: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


Rules = Annotated[list[Path], typer.Argument(metavar="RULES...", help="Rules files, which merge.")]
Json = Annotated[bool, option("Print JSON.", "--json")]
State = Annotated[
    Path | None, option("The state file. Default: oracle-watchdog.db", metavar="FILE")
]
RulesOption = Annotated[list[Path] | None, option("Take settings from rules.", metavar="FILE")]
Subject = Annotated[str | None, option("The feed, as oracle:feed.", metavar="SUBJECT")]
Heartbeat = Annotated[str | None, option("The feed's heartbeat, such as 1h.", metavar="D")]
Column = Annotated[str | None, option("A header name, or a number from 1.", metavar="COL")]
Timezone = Annotated[str | None, option("The zone of times that name none.", metavar="ZONE")]
Decimals = Annotated[int | None, option("Divide whole prices by 10^N.", metavar="N")]
DateOrder = Annotated[str | None, option("How to read 03/04/2024.", metavar="dmy|mdy")]
DecimalMark = Annotated[str | None, option("How to read 1,234.", metavar=".|,")]
Where = Annotated[list[str] | None, option("Keep only matching rows.", metavar="COL=VALUE")]


def duration(flag: str, text: str) -> float:
    from ..config.values import parse_duration

    try:
        return parse_duration(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def read_history(path: Path, flags: dict[str, Any], prefix: str = "") -> "Series":
    """Takes the layout from a command's parameters, by the names that start with `prefix`."""
    from ..tables.series import Layout, read_series
    from .output import notice

    names = ("time_column", "price_column", "timezone", "decimals", "date_order", "decimal_mark")
    dashed = "--" + prefix.replace("_", "-")
    where = tuple(flags[f"{prefix}where"] or ())
    layout = Layout(
        **{name: flags[prefix + name] for name in names}, where=where, flag_prefix=dashed
    )
    series = read_series(path, layout)
    for line in series.notices:
        notice(f"{path}: {line}")
    return series
