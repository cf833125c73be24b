"""Turns one feed's verdicts into the history's notes of what changed. It does no I/O."""

from collections.abc import Iterator
from decimal import Decimal
from math import inf
from typing import Any

from ..core.alerts import Health, Verdict
from ..core.checks.evidence import Evidence
from ..core.checks.gap import gap
from ..core.journal import Judged
from ..core.rules import FeedRule
from ..state.history_writer import Entry
from ..state.tally import Condition, Topic

# The reference is noted once it has moved by this share of the feed's band.
_VISIBLE_MOVE = 0.02


def allowed_gap(rule: FeedRule) -> Decimal:
    """The band that accuracy is measured against, and that charts draw."""
    return rule.deviation or rule.band


class FeedNotes:
    def __init__(self, rule: FeedRule) -> None:
        self._rule = rule
        self._least_move = _VISIBLE_MOVE * float(allowed_gap(rule))
        self._holding: dict[Topic, Any] = {Topic.CONDITION: Condition.UNWATCHED}
        self._condition = Condition.UNWATCHED
        self._is_in_doubt = False
        self._first_judged_at, self._judged_at = inf, -inf
        self._update: tuple[float | None, Decimal | None] | None = None
        self._off_band_since: float | None = None

    def judged(self, judged: Judged, watched_since: float) -> Iterator[Entry]:
        evidence, time = judged.evidence, judged.evidence.wall
        update = evidence.updated_at, evidence.price
        for served in judged.news:
            appeared = min(time, served.appeared + evidence.lag)
            if self._update and self._update != (served.time, served.price) == update:
                # A poll saw it arrive, however early it is dated.
                appeared = max(appeared, self._first_judged_at)
            yield Entry(self._rule.subject, appeared, Topic.PRICE, float(served.price), served.time)
        if not judged.is_in_sight:
            return
        price, market = evidence.price, evidence.market_price()
        in_band = abs(gap(price, market)) <= allowed_gap(self._rule) if price and market else None
        self._condition = _condition(evidence, judged.stale)
        yield from self._hold_condition(time)
        yield from self.hold(time, Topic.IN_BAND, in_band)
        yield from self._reference(time, float(f"{market:.7g}") if market else None)
        yield from self._reaction(evidence, in_band, watched_since)
        self._first_judged_at, self._judged_at = min(self._first_judged_at, time), time

    def missed(self, since: float) -> Iterator[Entry]:
        self._condition, self._off_band_since = Condition.UNWATCHED, None
        return self._hold_condition(max(since, self._judged_at))

    def doubt(self, time: float, is_in_doubt: bool) -> Iterator[Entry]:
        """A block that may be old can show a price to be stale, but not to be fresh."""
        self._is_in_doubt, self._judged_at = is_in_doubt, time
        return self._hold_condition(time)

    def hold(self, time: float, topic: Topic, value: Any) -> Iterator[Entry]:
        if self._holding.get(topic, ...) != value:
            self._holding[topic] = value
            yield Entry(self._rule.subject, time, topic, value)

    def restate(self, time: float) -> list[Entry]:
        """All that holds now, for when earlier notes were lost or are dated wrongly."""
        self._judged_at, self._off_band_since = time, None
        return [Entry(self._rule.subject, time, *held) for held in self._holding.items()]

    def _hold_condition(self, time: float) -> Iterator[Entry]:
        is_unseen = self._is_in_doubt and self._condition in (Condition.FRESH, Condition.UNDATED)
        condition = Condition.UNWATCHED if is_unseen else self._condition
        return self.hold(time, Topic.CONDITION, condition)

    def _reference(self, time: float, market: float | None) -> Iterator[Entry]:
        noted = self._holding.get(Topic.REFERENCE)
        if not (noted and market) or abs(market / noted - 1) >= self._least_move:
            yield from self.hold(time, Topic.REFERENCE, market)

    def _reaction(
        self, evidence: Evidence, in_band: bool | None, watched_since: float
    ) -> Iterator[Entry]:
        """From the market leaving the band to the next update, if all of that was watched."""
        time, since = evidence.wall, self._off_band_since
        update = evidence.updated_at, evidence.price
        has_updated, self._update = update != self._update, update
        if has_updated and since is not None and since >= watched_since and evidence.price:
            yield Entry(self._rule.subject, time, Topic.REACTION, round(time - since, 1))
        if in_band is not False or not self._rule.deviation or evidence.reading.live:
            self._off_band_since = None
        elif since is None or has_updated:
            self._off_band_since = time


def _condition(evidence: Evidence, verdict: Verdict) -> Condition:
    rule = evidence.rule
    if not (evidence.session.open or rule.publishes_when_closed):
        return Condition.CLOSED
    if evidence.price is None or evidence.reading.invalid:
        return Condition.INVALID
    if rule.stale_after is None or evidence.reading.updated_at is None:
        return Condition.UNDATED
    if evidence.updated_at is None:
        return Condition.INVALID
    health = verdict.health
    if health is Health.UNKNOWN and evidence.updated_at < evidence.session.start:
        # The market has opened, and its first update is not due yet.
        return Condition.CLOSED
    return Condition.FRESH if health is Health.HEALTHY else Condition.STALE
