"""Shows how far a long read has come, on stderr."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .output import notice

_STEPS = 10


@contextmanager
def progress(what: str, *, in_logs: bool = False) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal. Elsewhere, with `in_logs`, a line for each tenth."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), redirect_stdout=False, transient=True) as bar:
            task = bar.add_task(what, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    told = 0

    def tell(done: int, total: int) -> None:
        nonlocal told
        if in_logs and (step := _STEPS * done // max(total, 1)) > told:
            told = step
            notice(f"{what}: {100 * done // max(total, 1)}%")

    yield tell
