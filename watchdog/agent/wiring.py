"""Everything that is built from one version of the rules, and replaced on a reload."""

from collections.abc import Callable

from ..clock import Clock
from ..core.alerts import Transition
from ..core.engine import Engine
from ..core.self_checks import ReceiverMonitor, StateMonitor
from ..references.poller import pollers
from ..rulebook.model import Rulebook
from ..watchers.watcher import Watcher


class Wiring:
    def __init__(
        self, book: Rulebook, commit: Callable[[list[Transition]], None], clock: Clock
    ) -> None:
        self.book = book
        self.storage = StateMonitor(book.overrides)
        self.receivers = {
            name: ReceiverMonitor(name, receiver.destination, book.overrides)
            for name, receiver in book.receivers.items()
        }
        self_checks = [self.storage, *self.receivers.values()]
        self.engine = Engine([chain.rule for chain in book.chains], book.references, self_checks)
        self.watchers = [Watcher(chain, self.engine, commit, clock) for chain in book.chains]
        self.pollers = pollers(book.subscriptions, clock)

    async def close(self) -> None:
        for watcher in self.watchers:
            await watcher.reader.endpoints.close()
