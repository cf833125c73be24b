"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError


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
Market = Annotated[str | None, option("fx, always or a schedule.", metavar="M")]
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


def existing_state(flag: Path | None) -> Path:
    from ..config.environment import read_environment
    from ..config.process import process_settings

    path = process_settings(read_environment(), state=flag).state
    # Creating it would look like success while the real agent goes on paging.
    if not path.is_file():
        raise InputError(f"{path}: no such state file; give the agent's own with --state")
    return path
