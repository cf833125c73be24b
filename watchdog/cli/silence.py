import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated

import typer

from ..clock import Clock
from ..core import words
from ..core.alerts import Kind
from ..delivery.matching import unmatched
from ..errors import InputError
from ..state import database, silences
from .options import Json, State, duration, existing_state, option
from .output import notice, say, table

app = typer.Typer(help="Mute alerts for a while, on the running agent.", rich_markup_mode=None)


@app.command()
def add(
    lasting: Annotated[str, option("Such as 2h.", "--for", "--duration", metavar="D")],
    kind: Annotated[list[str] | None, option("Such as STALE. Default: all.")] = None,
    subject: Annotated[list[str] | None, option("Such as 'ifa:*'. Default: all.")] = None,
    comment: Annotated[str, option("Why.")] = "",
    state: State = None,
) -> None:
    """Mute matching alerts. A fault that outlasts the silence is then sent."""
    kinds = [name.upper() for name in kind or ()]
    if not (kinds or subject):
        raise InputError("give --kind or --subject; --subject '*' mutes everything")
    for name in set(kinds) - set(Kind):
        raise InputError(f"there is no kind `{name}`; choose from {', '.join(Kind)}")
    if not (seconds := duration("--for", lasting)):
        raise InputError("--for must be above zero")
    until = Clock().wall() + seconds
    with _state_file(state) as connection:
        number = silences.add(connection, kinds, subject or [], until, comment)
        for pattern in unmatched(subject or [], silences.known_subjects(connection)):
            notice(f"no feed matches `{pattern}`; a feed's subject is oracle:feed")
    say(f"Silence {number} lasts until {words.timestamp(until)}.")


@app.command("list")
def show(state: State = None, as_json: Json = False) -> None:
    """List the silences in force."""
    with _state_file(state) as connection:
        found = silences.active(connection, Clock().wall())
    if as_json:
        print(
            json.dumps([s._asdict() | {"expires_at": words.timestamp(s.expires_at)} for s in found])
        )
        return
    rows = (
        (
            s.id,
            ",".join(s.kinds) or "*",
            ",".join(s.subjects) or "*",
            words.timestamp(s.expires_at),
            s.comment,
        )
        for s in found
    )
    table([("ID", "KINDS", "SUBJECTS", "UNTIL", "COMMENT"), *rows])


@app.command()
def remove(
    number: Annotated[int, typer.Argument(metavar="ID", min=0, max=2**62)], state: State = None
) -> None:
    """End a silence now."""
    with _state_file(state) as connection:
        if not silences.remove(connection, number):
            raise InputError(f"there is no silence {number}")
    say(f"Silence {number} is removed.")


@contextmanager
def _state_file(flag: Path | None) -> Iterator[sqlite3.Connection]:
    path = existing_state(flag)
    try:
        with closing(database.connect(path)) as connection:
            yield connection
    except sqlite3.Error as error:
        raise database.explain(path, error) from None
