"""Follows one feed: keeps its recent past and runs its checks."""

from collections.abc import Mapping
from decimal import Decimal
from math import inf

from .alerts import Health, Kind, Severity, Transition, Verdict, failing
from .checks import FEED_CHECKS
from .checks.cache import FROZEN_AFTER_REPEATS, fallback_used
from .checks.gap import delayed, gap
from .checks.jump import find_jump, jumped
from .checks.scene import Scene
from .checks.validity import not_positive
from .market import ALWAYS_OPEN
from .memory import NEWS_SECONDS
from .monitor import ContractMonitor
from .observations import (
    Earlier,
    Event,
    Fallback,
    Logged,
    Notice,
    Reading,
    Recovery,
    Reference,
    Update,
)
from .rules import FeedRule


class FeedMonitor(ContractMonitor):
    def __init__(self, rule: FeedRule, references: Mapping[str, Reference]) -> None:
        checks = [check for check in FEED_CHECKS if check.applies(rule)]
        kinds = [check.kind for check in checks] + [Kind.JUMP, Kind.RECONFIGURED]
        super().__init__(
            f"feed/{rule.subject}",
            rule.subject,
            rule.place,
            rule.overrides,
            kinds if rule.alerting else (),
            rule.source,
        )
        self.rule = rule
        self._references = references
        self._checks = [(check.kind, check.judge) for check in checks if check.kind in self.kinds]
        self.reading: Reading | None = None
        self._block_time = -inf
        # Its log may arrive after a poll has already reported it.
        self._invalid_at: float | None = None
        self.evaluated_at = -inf
        # Whether anything but the clock has moved since the last evaluation.
        self.outdated = True

    def observe(self, reading: Reading, now: float, clock: float, block_time: float) -> None:
        previous, previous_at = self.reading, self._block_time
        self.reading, self._block_time = reading, block_time
        # A timestamp from the future becomes usable with no change in the reading.
        if reading == previous and Kind.INVALID not in self.tracker.state.alerts:
            return
        self.outdated = True
        if reading.identity and (previous is None or reading.identity != previous.identity):
            self.identify(reading.identity)
        price, updates = reading.price, self.memory.updates
        if price is None or price <= 0:
            self._invalid_at = reading.updated_at
            return
        if reading.live:
            if updates and updates[-1].price == price:
                return
            if previous and updates and previous.price == updates[-1].price:
                # The old price stood until the last read, however long ago it first appeared.
                held = Update(max(previous_at, updates[-1].time), updates[-1].price)
                self.memory.remember(held, self.rule.jump.window)
            self._record(Update(block_time, price), now, clock)
        elif (updated_at := self._usable_time(reading, clock)) is not None:
            if updates and updates[-1].time > updated_at:
                self.memory.forget_after(updated_at)
            self._record(Update(updated_at, price), now, clock)

    def observe_event(self, event: Event, now: float, clock: float) -> None:
        self.outdated = True
        if isinstance(event, Earlier):
            self._note_source(event.event)
            return
        is_news = clock - event.time <= NEWS_SECONDS
        if isinstance(event, Logged):
            update = event.update
            if not is_news or update.time > clock + self.rule.clock_skew:
                return
            if update.price > 0:
                self._record(update, now, clock)
            elif update.time != self._invalid_at:
                fault = failing(Severity.CRITICAL, not_positive(update.price), update._asdict())
                self.flag(Kind.INVALID, fault)
        elif isinstance(event, Notice):
            if is_news:
                self.flag_notice(event)
        else:
            self._note_source(event)
            if isinstance(event, Fallback) and is_news:
                self.flag(Kind.CACHE_FALLBACK, fallback_used(self.rule, event))

    def evaluate(self, now: float, clock: float, logs_through: float = inf) -> list[Transition]:
        if self.reading is None:
            return []
        self.evaluated_at = now
        tracker = self.tracker
        if not (self.outdated or tracker.state.alerts or tracker.state.holds) and (
            clock < tracker.deadline
        ):
            return []
        self.outdated = False
        scene = self.scene(self.reading, now, clock, logs_through)
        return self.settle(self.verdicts(scene), now, self.rule.clear_after)

    def verdicts(self, scene: Scene) -> dict[Kind, Verdict]:
        return {kind: judge(scene) for kind, judge in self._checks}

    def anticipate(self, now: float, clock: float) -> None:
        """Times DELAYED from when the reference moved. Firing still takes a fresh read."""
        self.outdated = True
        if self.reading is None or Kind.DELAYED not in self.kinds:
            return
        verdict = delayed(self.scene(self.reading, now, clock))
        if verdict.health is Health.HEALTHY:
            self.tracker.release(Kind.DELAYED)
        elif verdict.health is Health.FAILING:
            due = self.tracker.hold(Kind.DELAYED, verdict, now)
            if Kind.DELAYED not in self.tracker.state.alerts and due is not None:
                self.tracker.deadline = min(self.tracker.deadline, max(due, now))

    def scene(self, reading: Reading, now: float, clock: float, logs_through: float = inf) -> Scene:
        rule, references, price = self.rule, self._references, reading.price
        return Scene(
            rule,
            reading,
            self.memory,
            self.tracker.state.alerts,
            now,
            clock,
            rule.market.session(clock) if rule.market else ALWAYS_OPEN,
            price if price is not None and price > 0 else None,
            self._usable_time(reading, clock),
            references.get(rule.reference) if rule.reference else None,
            references.get(rule.peg) if isinstance(rule.peg, str) else None,
            references.get(rule.token) if rule.token else None,
            logs_through,
        )

    def _note_source(self, event: Fallback | Recovery) -> None:
        self.memory.fallback = event if isinstance(event, Fallback) else None
        self.tracker.changed = True

    def _usable_time(self, reading: Reading, clock: float) -> float | None:
        time = reading.updated_at
        return time if time is not None and 0 < time <= clock + self.rule.clock_skew else None

    def _record(self, update: Update, now: float, clock: float) -> None:
        rule, updates = self.rule, self.memory.updates
        position = self.memory.remember(update, rule.jump.window)
        if position is None or self.reading is None:
            return
        self.tracker.changed = True
        market = self.scene(self.reading, now, clock).market_price() if rule.reference else None
        jump = find_jump(update, reversed(updates[:position]), rule.jump)
        if jump and clock - update.time <= NEWS_SECONDS:
            self.flag(Kind.JUMP, jumped(jump, market, rule.divergence))
        if rule.reference and not rule.constant and not self.reading.live:
            self._count_repeats(position, market)

    def _count_repeats(self, position: int, market: Decimal | None) -> None:
        memory, limit = self.memory, self.rule.deviation
        price = memory.updates[-1].price
        if position < len(memory.updates) - 1:
            # A log that arrived after a later poll only lengthens the run it belongs to.
            memory.repeats += all(update.price == price for update in memory.updates[position:])
        elif position and memory.updates[position - 1].price == price:
            memory.repeats += 1
        else:
            memory.repeats, memory.repeat_reference, memory.frozen = 1, None, False
        if market is None or limit is None:
            return
        if memory.repeat_reference is None:
            memory.repeat_reference = market
        elif memory.repeats >= FROZEN_AFTER_REPEATS:
            moved = abs(gap(memory.repeat_reference, market)) > limit
            memory.frozen = memory.frozen or (moved and abs(gap(price, market)) > limit)
