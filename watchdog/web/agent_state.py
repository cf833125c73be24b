"""What the web may look at: the agent's parts, at one moment."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..config.process import Shard
from ..core.alerts import Alert
from ..core.engine import Engine
from ..core.observations import Moment
from ..delivery.dispatcher import Dispatcher
from ..references.poller import Poller
from ..state.store import Store
from ..watchers.watcher import Watcher

_STALLED_AFTER = 10


@dataclass(frozen=True)
class AgentState:
    at: Moment
    shard: Shard
    engine: Engine
    watchers: Sequence[Watcher]
    pollers: Sequence[Poller]
    dispatcher: Dispatcher
    store: Store
    transitions: Counter[tuple[str, str]]
    restarts: Counter[str]
    crashing: Sequence[str]
    ticked_at: float
    reload_error: str | None

    @property
    def now(self) -> float:
        return self.at.now

    def health(self) -> dict[str, Any]:
        chains = self.engine.chains.items()
        stalled = [f"poll {name}" for name, c in chains if not c.coverage.is_polling(self.now)]
        stalled += ["tick"] if self.now - self.ticked_at > _STALLED_AFTER else []
        return {
            "ok": not stalled and not self.crashing,
            "stalled": stalled,
            "crashing": list(self.crashing),
            "restarts": dict(self.restarts),
        }

    def is_ready(self) -> bool:
        return self.health()["ok"] and not self.engine.unread(self.now)

    def can_alert(self) -> bool:
        """What the dead man's ping vouches for: feeds are read, and messages are taken."""
        return self.is_ready() and not self.dispatcher.is_stuck()

    def muted_by(self, alert: Alert) -> str | None:
        if self.dispatcher.is_silenced(alert):
            return "silence"
        return "chain" if self.engine.held_back_by(alert, self.now) else None
