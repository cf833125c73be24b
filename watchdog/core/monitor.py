"""What feeds, oracles, chains and references share: alerts to track and a past to restore."""

from collections.abc import Collection, Iterable, Mapping
from math import inf

from .alerts import Alert, Health, Kind, Place, Transition, Verdict, failing, healthy
from .checks.identity import note_logged, note_polled, reconfigured
from .lifecycle import Tracker
from .memory import Memory, Saved
from .observations import Change, Head, Identity, Moment, Notice, ReadTime
from .rules import Overrides

# These are facts, not prices hovering at a threshold, so they resolve at once.
_RESOLVE_AT_ONCE = frozenset({Kind.STALE, Kind.INVALID})
# Only these wait out `clear_after`. Another kind, left open, would hide its own next fault.
_HOVERING = frozenset({Kind.DELAYED, Kind.DEPEG, Kind.DIVERGED, Kind.SAFEGUARD})
_BRIEF_CLEAR = 300
_QUIET = healthy({})


class Monitor:
    def __init__(
        self, key: str, subject: str, place: Place, overrides: Overrides, kinds: Iterable[Kind]
    ) -> None:
        self.key = key
        self.kinds: Collection[Kind] = tuple(
            kind for kind in kinds if overrides.get(kind, True) is not None
        )
        self._tracker = Tracker(subject, place, overrides, self._mark_changed)
        self._changed_monitors: dict[str, Monitor] = {}

    @property
    def alerts(self) -> Mapping[Kind, Alert]:
        return self._tracker.alerts

    @property
    def is_unsettled(self) -> bool:
        """Whether an alert is open or pending."""
        return self._tracker.is_unsettled

    def saved(self) -> Saved:
        return Saved(self._tracker.saved())

    def report_changes_to(self, changed: dict[str, "Monitor"]) -> None:
        """It adds itself to `changed` whenever `saved` has something new."""
        self._changed_monitors = changed

    def restore(self, saved: Saved, at: Moment) -> list[Transition]:
        return self._tracker.restore(saved.lifecycle, self.kinds, at)

    def missed(self, since: float) -> None:
        """It has not been watched since then."""
        self._tracker.pause(since)

    def stop_waiting(self) -> None:
        self._tracker.stop_waiting()

    def judge(
        self, kind: Kind, verdict: Verdict, at: Moment, clear_after: float = 0
    ) -> list[Transition]:
        transition = self._tracker.step(kind, verdict, at, clear_after)
        return [transition] if transition else []

    def _mark_changed(self) -> None:
        self._changed_monitors[self.key] = self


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
        # The earliest chain time at which time alone could cause a transition.
        self.due = inf
        self._flagged: dict[Kind, Verdict] = {}
        self._untold: list[Change] = []

    def saved(self) -> Saved:
        return Saved(self._tracker.saved(), self.memory)

    def restore(self, saved: Saved, at: Moment) -> list[Transition]:
        if saved.memory and saved.memory.source == self.memory.source:
            self.memory = saved.memory
        return super().restore(saved, at)

    def explain(self, kind: Kind, cause: str | None) -> Alert:
        return self._tracker.explain(kind, cause)

    def _flag(self, kind: Kind, verdict: Verdict) -> None:
        """Keeps a passing fault for `_settle`. Of several, the first at the worst severity wins."""
        if verdict.health is Health.FAILING and kind in self.kinds:
            kept = self._flagged.get(kind)
            if kept is None or verdict.severity.rank > kept.severity.rank:
                self._flagged[kind] = verdict

    def _flag_notice(self, notice: Notice) -> None:
        self._flag(notice.kind, failing(notice.severity, notice.summary, {"seen_at": notice.time}))

    def _identify(self, identity: Identity, head: Head, superseded: Identity = ()) -> None:
        if not self.memory.identity.items() >= set(identity):
            self._untold += note_polled(self.memory, identity, head, superseded)
            self._mark_changed()

    def _note_change(self, change: Change) -> None:
        before = self.memory.changes
        self._untold += note_logged(self.memory, change)
        if self.memory.changes is not before:
            self._mark_changed()

    def _settle(
        self,
        verdicts: dict[Kind, Verdict],
        read: ReadTime,
        clear_after: float,
        at_once: Collection[Kind] = _RESOLVE_AT_ONCE,
    ) -> list[Transition]:
        """Steps every alert. One whose kind has no verdict counts as healthy, and so clears."""
        if self._untold:
            self._flag(Kind.RECONFIGURED, reconfigured(self._untold))
            self._untold = []
        tracker, flagged, transitions, due = self._tracker, self._flagged, [], inf
        if flagged or tracker.alerts:
            # Each reconfiguration is its own news.
            if Kind.RECONFIGURED in flagged and Kind.RECONFIGURED in tracker.alerts:
                transitions.append(tracker.close(Kind.RECONFIGURED, read.at, "It changed again."))
            verdicts = dict.fromkeys(tracker.alerts, _QUIET) | verdicts
            for kind, passing in flagged.items():
                now = verdicts.get(kind, _QUIET)
                if now.health is not Health.FAILING or now.severity.rank < passing.severity.rank:
                    # The fault is over, so the next read is due at once to start its clearing.
                    verdicts[kind], due = passing, read.chain_time
            self._flagged = {}
        brief, was_unsettled = min(clear_after, _BRIEF_CLEAR), tracker.is_unsettled
        for kind, verdict in verdicts.items():
            if was_unsettled or verdict.health is Health.FAILING:
                calm = clear_after if kind in _HOVERING else 0 if kind in at_once else brief
                if step := tracker.step(kind, verdict, read.at, calm):
                    transitions.append(step)
            if verdict.recheck < due:
                due = verdict.recheck
        self.due = min(due, tracker.deadline + read.offset)
        return transitions
