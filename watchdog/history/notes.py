"""Turns one feed's journal into the history's notes of what changed. It does no I/O."""

from collections.abc import Callable
from decimal import Decimal
from math import inf
from typing import Any

from ..core.checks.gap import is_within
from ..core.journal import Condition, Judged
from ..core.rules import FeedRule
from ..state.history_writer import Entry
from ..state.tally import Topic

# The reference is noted once it has moved by this share of the feed's band.
_VISIBLE_MOVE = 0.02
# Plain text is quicker to look up and to store than an enum, and every update needs these.
_PRICE, _IN_BAND, _REFERENCE = Topic.PRICE.value, Topic.IN_BAND.value, Topic.REFERENCE.value


def allowed_gap(rule: FeedRule) -> Decimal:
    """The band that accuracy is measured against, and that charts draw."""
    return rule.deviation or rule.band


class FeedNotes:
    def __init__(self, rule: FeedRule, write: Callable[[Entry], None]) -> None:
        self.chain = rule.place.chain or ""
        self._subject = rule.subject
        self._write = write
        self._allowed_gap = allowed_gap(rule)
        self._follows_market = bool(rule.deviation)
        self._least_move = _VISIBLE_MOVE * float(self._allowed_gap)
        self._holding: dict[str, Any] = {Topic.CONDITION: Condition.UNWATCHED}
        self._condition = Condition.UNWATCHED
        self._is_in_doubt = False
        self._first_judged_at, self._judged_at = inf, -inf
        self._update: tuple[float | None, Decimal | None] | None = None
        self._off_band_since: float | None = None

    def judged(self, judged: Judged, watched_since: float) -> None:
        time, price, market = judged.wall, judged.price, judged.market
        update = judged.updated_at, price
        has_updated = update != self._update
        for served in judged.news:
            appeared = min(time, served.appeared + judged.lag)
            if has_updated and self._update and (served.time, served.price) == update:
                # A poll saw it arrive, however early it is dated.
                appeared = max(appeared, self._first_judged_at)
            self._write(Entry(self._subject, appeared, _PRICE, float(served.price), served.time))
        if judged.condition is None:
            return
        if judged.condition is not self._condition:
            self._condition = judged.condition
            self._hold_condition(time)
        in_band = is_within(price, market, self._allowed_gap) if price and market else None
        self.hold(time, _IN_BAND, in_band)
        noted, rough = self._holding.get(_REFERENCE), float(market) if market else None
        if not (noted and rough) or abs(rough / noted - 1) >= self._least_move:
            self.hold(time, _REFERENCE, rough and float(f"{rough:.7g}"))
        if in_band is False or self._off_band_since is not None:
            self._reaction(judged, has_updated, in_band, watched_since)
        if has_updated:
            self._update, self._first_judged_at = update, min(self._first_judged_at, time)
        self._judged_at = time

    def missed(self, since: float) -> None:
        self._condition, self._off_band_since = Condition.UNWATCHED, None
        self._hold_condition(max(since, self._judged_at))

    def doubt(self, time: float, is_in_doubt: bool) -> None:
        """A block that may be old can show a price to be stale, but not to be fresh."""
        self._is_in_doubt, self._judged_at = is_in_doubt, time
        self._hold_condition(time)

    def hold(self, time: float, topic: str, value: Any) -> None:
        if self._holding.get(topic, ...) != value:
            self._holding[topic] = value
            self._write(Entry(self._subject, time, topic, value))

    def restate(self, time: float) -> None:
        """All that holds now, for when earlier notes were lost or are dated wrongly."""
        self._judged_at, self._off_band_since = time, None
        for topic, value in self._holding.items():
            self._write(Entry(self._subject, time, topic, value))

    def _hold_condition(self, time: float) -> None:
        is_unseen = self._is_in_doubt and self._condition in (Condition.FRESH, Condition.UNDATED)
        self.hold(time, Topic.CONDITION, Condition.UNWATCHED if is_unseen else self._condition)

    def _reaction(
        self, judged: Judged, has_updated: bool, in_band: bool | None, watched_since: float
    ) -> None:
        """From the market leaving the band to the next update, if all of that was watched."""
        time, since = judged.wall, self._off_band_since
        if has_updated and since is not None and since >= watched_since and judged.price:
            self._write(Entry(self._subject, time, Topic.REACTION, round(time - since, 1)))
        if in_band is not False or not self._follows_market or judged.is_live:
            self._off_band_since = None
        elif since is None or has_updated:
            self._off_band_since = time
