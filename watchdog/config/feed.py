"""The settings that every feed has, whatever its oracle."""

from decimal import Decimal
from functools import lru_cache
from math import inf
from typing import Annotated, Self

from pydantic import PlainValidator, model_validator

from ..core import words
from ..core.alerts import Place
from ..core.market import Market
from ..core.rules import FeedRule, PegSide, Tolerance
from .section import ALERTS_HELP, AlertLevels, Section, overrides, setting
from .values import (
    TEXT_OR_NUMBER,
    Duration,
    Interval,
    Name,
    Positive,
    Ratio,
    Threshold,
    parse_number,
)

_MIN_DIVERGENCE = Decimal("0.02")
# Venues and an oracle's own sources differ by about this much on a calm day.
_SLACK = Decimal("0.001")
_MAX_GRACE = 1800
# Oracle vendors advise consumers to accept prices up to this many heartbeats old.
CONSUMER_FACTOR = 1.5
NO_REFERENCE = "none"
NO_MARKET = "always"
# Most feeds have the same one, which then stays in the processor's cache.
_shared_tolerance = lru_cache(256)(Tolerance)


def _peg(value: object) -> Decimal | str:
    if isinstance(value, str) and any(character.isalpha() for character in value):
        try:
            return parse_number(value)
        except ValueError:
            return value
    if not (peg := parse_number(value)):
        raise ValueError("must be above zero")
    return peg


class FeedSettings(Section):
    heartbeat: Interval | None = setting(None, "The longest the oracle promises between updates.")
    stale_factor: Positive = setting(
        "1.2", "STALE fires beyond this many heartbeats. Unless set, the grace is at most 30m."
    )
    max_age: Interval | None = setting(
        None, "The age at which its consumers reject it. Default: 1.5 x `heartbeat`, or Nile's own."
    )
    deviation: Threshold | None = setting(
        None, "The move on which the oracle promises an update. Without it there is no DELAYED."
    )
    margin: Ratio = setting(
        "0%",
        "Added to `deviation` and to the default `divergence`, for an imprecise reference. "
        "Unless it is set or `delay_hold` is `0s`, `deviation` gets 0.1% (at most half of it).",
    )
    delay_hold: Duration = setting("5m", "How long a gap must last before DELAYED fires.")
    divergence: Threshold | None = setting(
        None, "The gap that is critical. Default: the larger of 2% and 2 x `deviation`."
    )
    reference: Name | None = setting(
        None, "The reference to compare with, or `none`. Default: the one of the feed's name."
    )
    peg: Annotated[Decimal | str, PlainValidator(_peg), TEXT_OR_NUMBER] | None = setting(
        None, "A price, or the name of a reference. Without it there is no DEPEG."
    )
    peg_side: PegSide = setting("both", "`both`, `below` or `above`: the side that is a DEPEG.")
    token_reference: Name | None = setting(
        None,
        "For a feed that reports a currency: the reference for the token's own market. "
        "DEPEG then judges that alone.",
    )
    depeg_warning: Threshold = setting("0.5%", "The distance from `peg` that warns.")
    depeg_critical: Threshold = setting("2%", "The distance from `peg` that is critical.")
    jump: Ratio = setting("10%", "The change between prices that is always allowed.")
    drift: Ratio = setting("2%", "Added to `jump` for each minute between two prices.")
    jump_window: Duration = setting("10m", "How far back JUMP compares.")
    max_fall: Ratio | None = setting(
        None, "For an [exchange rate](oracles.md#exchange-rates): the largest fall from its high."
    )
    max_growth: Ratio | None = setting(None, "For an exchange rate: the largest yearly growth.")
    market: Name | None = setting(None, "The name of its trading hours, or `always`.")
    clear_after: Duration = setting("90m", "How long a price alert stays healthy to resolve.")
    clock_skew: Duration = setting("15s", "How far in the future an update time may be.")
    constant: bool = setting(False, "The value is not expected to change, so repeats are normal.")
    alerts: AlertLevels = setting({}, ALERTS_HELP)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        faults = []
        if self.stale_factor < 1:
            faults.append("`stale_factor` under 1 would fire before the heartbeat is due")
        if self.depeg_warning > self.depeg_critical:
            faults.append(
                f"`depeg_warning` ({words.percent(self.depeg_warning)}) is wider than "
                f"`depeg_critical` ({words.percent(self.depeg_critical)})"
            )
        if self.divergence and self.deviation and self.divergence < self.deviation + self.margin:
            faults.append(
                f"`divergence` ({words.percent(self.divergence)}) is tighter than the feed's own "
                f"band ({words.percent(self.deviation + self.margin)}), so normal lag would page"
            )
        if self.max_fall and self.max_fall >= 1:
            faults.append("`max_fall` of 100% or more could never fire")
        if self.token_reference and self.peg is None:
            faults.append("`token_reference` needs a `peg` to be compared with")
        if faults:
            raise ValueError("; ".join(faults))
        return self

    def has_timestamp(self) -> bool:
        """Whether the feed can go stale, and so needs a heartbeat."""
        return True

    def consumer_terms(self, heartbeat: float) -> tuple[float, float]:
        """The longest normal age, and the age at which consumers reject the price."""
        return heartbeat, self.max_age or CONSUMER_FACTOR * heartbeat

    def extend(self, rule: FeedRule) -> FeedRule:
        """Adds what a protocol's own settings say."""
        return rule

    def rule(
        self, subject: str, place: Place, source: str, reference: str | None, market: Market | None
    ) -> FeedRule:
        divergence = (
            self.divergence or max(_MIN_DIVERGENCE, 2 * (self.deviation or 0)) + self.margin
        )
        deviation = self.deviation and self.deviation + self.margin
        is_exact = "margin" in self.model_fields_set or not self.delay_hold
        band = deviation and deviation + (0 if is_exact else min(_SLACK, deviation / 2))
        heartbeat = self.heartbeat if self.has_timestamp() else None
        stale_after, max_age, late_after = self._ages(heartbeat) if heartbeat else (None,) * 3
        rule = FeedRule(
            subject=subject,
            place=place,
            source=source,
            heartbeat=heartbeat,
            stale_after=stale_after,
            max_age=max_age,
            late_after=late_after,
            deviation=deviation,
            band=min(divergence, band or divergence),
            divergence=divergence,
            delay_hold=self.delay_hold,
            reference=reference,
            peg=self.peg,
            peg_side=self.peg_side,
            token=self.token_reference,
            depeg_warning=self.depeg_warning,
            depeg_critical=self.depeg_critical,
            jump=_shared_tolerance(self.jump, self.drift, self.jump_window),
            max_fall=self.max_fall,
            max_growth=self.max_growth,
            market=market,
            clear_after=self.clear_after,
            clock_skew=self.clock_skew,
            constant=self.constant,
            overrides=overrides(self.alerts),
        )
        return self.extend(rule)

    def _ages(self, heartbeat: float) -> tuple[float, float, float | None]:
        """`stale_after`, `max_age` and `late_after`, as in `FeedRule`."""
        stale_after = float(Decimal(heartbeat) * self.stale_factor)
        if "stale_factor" not in self.model_fields_set:
            stale_after = min(stale_after, heartbeat + _MAX_GRACE, self.max_age or inf)
        normal, max_age = self.consumer_terms(heartbeat)
        # Where STALE would come only once consumers reject the price, a warning comes two thirds
        # of the way from the normal age to that. The default `max_age` is a guess, and gets none.
        is_too_late = normal < max_age <= stale_after and max_age != CONSUMER_FACTOR * heartbeat
        return stale_after, max_age, max_age - (max_age - normal) / 3 if is_too_late else None
