"""What the web may look at: the agent's parts, at one moment."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..core.alerts import Alert
from ..core.engine import Engine
from ..delivery.dispatcher import Dispatcher
from ..references.poller import Poller
from ..state.store import Store
from ..watchers.watcher import Watcher

_STALLED_AFTER = 10


@dataclass(frozen=True)
class View:
    now: float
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

    def health(self) -> dict[str, Any]:
        turning = self.now - self.ticked_at < _STALLED_AFTER
        return {
            "ok": turning and not self.crashing,
            "crashing": list(self.crashing),
            "restarts": dict(self.restarts),
        }

    def is_ready(self) -> bool:
        return self.health()["ok"] and not self.engine.unevaluated(self.now)

    def muted_by(self, alert: Alert) -> str | None:
        if self.dispatcher.is_silenced(alert):
            return "silence"
        return "chain" if self.engine.held_back_by(alert, self.now) else None
