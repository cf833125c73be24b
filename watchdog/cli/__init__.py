"""The command line. Commands import what they need when they run, so `--help` stays quick."""

import io
import os
import sys
from typing import Annotated

import typer

from ..errors import InputError
from . import cadence, check, demo, init, replay, report, run, silence, test_alert, validate
from .output import COULD_NOT_TELL, fail, start_logging

app = typer.Typer(
    help="Pages you when a price oracle is stale, late, off its peg or serving from a cache.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(run.run)
app.command()(check.check)
app.command()(validate.validate)
app.command()(report.report)
app.command(cls=replay.KeepingOrder)(replay.replay)
app.command()(cadence.cadence)
app.command()(init.init)
app.command()(demo.demo)
app.command()(test_alert.test_alert)
app.add_typer(silence.app, name="silence")


@app.callback(invoke_without_command=True)
def _top(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the release.")] = False,
) -> None:
    if version:
        from importlib import metadata

        print(metadata.version("oracle-watchdog"))
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def main() -> None:
    sys.stdout = sys.stdout or io.StringIO()
    start_logging()
    try:
        code = app(standalone_mode=False, prog_name="oracle-watchdog")
        sys.stdout.flush()
    except InputError as error:
        code = fail(str(error))
    except typer.TyperException as error:
        # The usual 2 for bad usage would read as a critical alert.
        code = fail(f"{error.format_message()} See --help.")
    except (typer.Abort, KeyboardInterrupt):
        code = 130
    except SystemExit:
        # Typer's answer to a closed pipe is 1, which would read as a warning.
        code = COULD_NOT_TELL
    except OSError as error:
        # A closed pipe or a full disk: Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = COULD_NOT_TELL if isinstance(error, BrokenPipeError) else fail(str(error))
    sys.exit(code or 0)
