"""What commands print. Results go to stdout, and everything else to stderr."""

import json
import logging
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..core import words
from ..core.alerts import Transition
from ..errors import InputError
from ..redact import printable, redact

COULD_NOT_TELL = 3
LOG_HANDLER: "logging.StreamHandler[Any]" = logging.StreamHandler()


class _Formatter(logging.Formatter):
    converter = staticmethod(time.gmtime)

    def format(self, record: logging.LogRecord) -> str:
        return _clean(super().format(record))


def start_logging() -> None:
    LOG_HANDLER.setFormatter(
        _Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    )
    # Only ours: libraries log whole URLs.
    for name, level in (
        ("oracle_watchdog", logging.INFO),
        ("asyncio", logging.ERROR),
        ("aiohttp.server", logging.ERROR),
    ):
        logging.getLogger(name).addHandler(LOG_HANDLER)
        logging.getLogger(name).setLevel(level)
    logging.getLogger().addHandler(logging.NullHandler())
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")


def say(text: str) -> None:
    print(_clean(text))


def notice(text: str) -> None:
    print(_clean(text), file=sys.stderr)


def fail(message: str) -> int:
    notice(message)
    return COULD_NOT_TELL


def transition_line(transition: Transition, as_json: bool) -> str:
    if as_json:
        return json.dumps(transition.record())
    alert = transition.alert
    state = "RESOLVED" if transition.status == "resolved" else alert.severity.upper()
    cause = f" Likely cause: {alert.cause}" if alert.cause else ""
    return printable(
        f"{words.timestamp(transition.time)} {state:8} {alert.kind} {alert.subject}: "
        f"{alert.summary}{cause}"
    )


def table(rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """Plain columns, never cut to the terminal's width, so that they can be searched."""
    cells = [["-" if cell is None else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        say(indent + "  ".join(map(str.ljust, row, widths)).rstrip())


def write_file(path: Path, text: str, *inputs: Path | None) -> None:
    if any(other and path.exists() and path.samefile(other) for other in inputs):
        raise InputError(f"{path}: is also an input; choose another name")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None


def _clean(text: str) -> str:
    return "\n".join(map(printable, redact(text).split("\n")))
