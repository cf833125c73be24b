"""What feeds, oracles, chains and references share: alerts to track and a past to restore."""

from collections.abc import Collection, Iterable

from .alerts import Health, Kind, Place, Transition, Verdict, failing, healthy
from .checks.identity import reconfigured
from .lifecycle import Tracker
from .memory import Memory, Saved
from .observations import Notice
from .rules import Overrides

# These are facts, not prices hovering at a threshold, so they resolve at once.
_RESOLVE_AT_ONCE = frozenset({Kind.STALE, Kind.INVALID, Kind.MODE})
# Only these hover. While any other is open, a new fault of its kind would go unannounced.
_HOVERING = frozenset({Kind.DELAYED, Kind.DEPEG, Kind.DIVERGED, Kind.SAFEGUARD})
_BRIEF_CLEAR = 300
_QUIET = healthy({})


class Monitor:
    def __init__(
        self, key: str, subject: str, place: Place, overrides: Overrides, kinds: Iterable[Kind]
    ) -> None:
        self.key = key
        self.tracker = Tracker(subject, place, overrides)
        self.kinds: Collection[Kind] = tuple(
            kind for kind in kinds if overrides.get(kind, True) is not None
        )

    def saved(self) -> Saved:
        return Saved(self.tracker.state)

    def restore(self, saved: Saved, now: float) -> list[Transition]:
        self.tracker.state = saved.lifecycle
        for kind in saved.lifecycle.holds.keys() - self.kinds:
            self.tracker.release(kind)
        return [
            self.tracker.close(kind, now, "No longer checked: switched off in the rules.")
            for kind in list(saved.lifecycle.alerts)
            if kind not in self.kinds
        ]

    def judge(
        self, kind: Kind, verdict: Verdict, now: float, clear_after: float = 0
    ) -> list[Transition]:
        transition = self.tracker.step(kind, verdict, now, clear_after)
        return [transition] if transition else []


class ContractMonitor(Monitor):
    """A feed or an oracle: it has a memory, and faults that show only for a moment."""

    def __init__(
        self,
        key: str,
        subject: str,
        place: Place,
        overrides: Overrides,
        kinds: Iterable[Kind],
        source: str,
    ) -> None:
        super().__init__(key, subject, place, overrides, kinds)
        self.memory = Memory(source)
        self._moments: dict[Kind, Verdict] = {}

    def saved(self) -> Saved:
        return Saved(self.tracker.state, self.memory)

    def restore(self, saved: Saved, now: float) -> list[Transition]:
        if saved.memory and saved.memory.source == self.memory.source:
            self.memory = saved.memory
        return super().restore(saved, now)

    def flag(self, kind: Kind, verdict: Verdict) -> None:
        """Keeps a passing fault for the next evaluation. The first of the worst wins."""
        if verdict.health is Health.FAILING and kind in self.kinds:
            kept = self._moments.get(kind)
            if kept is None or verdict.severity.rank > kept.severity.rank:
                self._moments[kind] = verdict

    def flag_notice(self, notice: Notice) -> None:
        self.flag(notice.kind, failing(notice.severity, notice.summary, {"seen_at": notice.time}))

    def identify(self, identity: tuple[tuple[str, str], ...]) -> None:
        known = self.memory.identity
        if verdict := reconfigured(known, identity):
            self.flag(Kind.RECONFIGURED, verdict)
        if not known.items() >= set(identity):
            known.update(identity)
            self.tracker.changed = True

    def settle(
        self,
        verdicts: dict[Kind, Verdict],
        now: float,
        clear_after: float,
        at_once: Collection[Kind] = _RESOLVE_AT_ONCE,
    ) -> list[Transition]:
        """Steps every alert. One that no standing check covers clears by itself."""
        tracker, transitions = self.tracker, []
        tracker.deadline = float("inf")
        if self._moments or tracker.state.alerts:
            # Each reconfiguration is its own news.
            if Kind.RECONFIGURED in self._moments.keys() & tracker.state.alerts.keys():
                transitions.append(tracker.close(Kind.RECONFIGURED, now, "It changed again."))
            verdicts = dict.fromkeys(tracker.state.alerts, _QUIET) | verdicts
            for kind, moment in self._moments.items():
                if verdicts.get(kind, _QUIET).health is not Health.FAILING:
                    verdicts[kind] = moment
                    # Its clearing starts with the next read.
                    tracker.deadline = now
            self._moments = {}
        brief = min(clear_after, _BRIEF_CLEAR)
        for kind, verdict in verdicts.items():
            calm = clear_after if kind in _HOVERING else 0 if kind in at_once else brief
            if step := tracker.step(kind, verdict, now, calm):
                transitions.append(step)
        return transitions
