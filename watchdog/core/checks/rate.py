"""JUMP for an exchange rate: it fell too far from its high, or grew too fast.

A breach lasts until the rate is back within its limit, or has got no worse for `clear_after`.
The rate is then accepted as it stands, and both limits count from there.
"""

from decimal import Decimal

from .. import words
from ..alerts import Severity, Verdict, failing, healthy, size_of, unknown
from ..memory import RateHistory
from ..observations import Update
from ..rules import FeedRule
from .evidence import Evidence

_YEAR = 365 * 86400
# This much growth may come at once, as it does from a weekly harvest that is a day late.
_HARVEST = 8 * 86400
# A rate that merely earns more than expected is no reason to wake anyone.
_CRITICAL_EXCESS = Decimal("0.01")


def rate_limits(evidence: Evidence) -> Verdict:
    rule, history = evidence.rule, evidence.memory.rate
    if history is None or evidence.price is None:
        return unknown("no usable on-chain price")
    history = _settled(rule, history, evidence.chain_time)
    return breach(rule, history) or healthy({"high": history.high})


def advanced(rule: FeedRule, history: RateHistory | None, new: Update, now: float) -> RateHistory:
    """The history once it holds `new`, which is dated by when it appeared."""
    if history is None:
        return RateHistory(new, new.price, new.price, new)
    history = _settled(rule, history, now)._replace(last=new)
    if excess := _excess(rule, history):
        is_worse = abs(excess) > abs(history.worst) or excess * history.worst < 0
        return history._replace(worst=excess, worsened_at=now) if is_worse else history
    # Growth counts from the peak that leaves the least room, so slow years are not saved up.
    is_tighter = history.peak < new.price <= _grown(rule, history.base, new.time)
    return history._replace(
        high=max(history.high, new.price),
        peak=max(history.peak, new.price),
        base=new if is_tighter else history.base,
        worst=Decimal(0),
    )


def breach(rule: FeedRule, history: RateHistory) -> Verdict | None:
    if not (excess := _excess(rule, history)):
        return None
    (time, price), base = history.last, history.base
    if excess < 0:
        previous, limit, severity = history.high, rule.max_fall or Decimal(0), Severity.CRITICAL
        summary = (
            f"The rate fell to {words.price(price)}, {words.percent(1 - price / previous, limit)} "
            f"below its high of {words.price(previous)}, where {words.percent(limit)} is allowed."
        )
    else:
        previous, limit = base.price, _ceiling(rule, history) / base.price - 1
        growth = price / previous - 1
        severity = Severity.CRITICAL if excess > _CRITICAL_EXCESS else Severity.WARNING
        summary = (
            f"The rate grew from {words.price(previous)} to {words.price(price)} in "
            f"{words.duration(max(0, time - base.time))}: {words.percent(growth, limit)}, "
            f"where {words.percent(rule.max_growth or Decimal(0))} a year allows "
            f"{words.percent(limit, growth)}."
        )
    details = {
        "price": price,
        "previous": previous,
        "change_ratio": abs(price / previous - 1),
        "limit_ratio": limit,
        "updated_at": time,
    }
    accepted_at = history.worsened_at + rule.clear_after
    return failing(severity, summary, details, size=size_of(price, previous), recheck=accepted_at)


def _settled(rule: FeedRule, history: RateHistory, now: float) -> RateHistory:
    """Accepts the rate as it stands, once a breach has got no worse for `clear_after`."""
    if not history.worst or now < history.worsened_at + rule.clear_after:
        return history
    last, peak = history.last, history.peak
    # A loss leaves the peak alone, so that making it good is not growth.
    return RateHistory(
        last, last.price, max(peak, last.price), last if last.price > peak else history.base
    )


def _excess(rule: FeedRule, history: RateHistory) -> Decimal:
    """How far the last price is past a limit: below zero for a fall, and zero if it is not."""
    price = history.last.price
    if rule.max_fall is not None and price < (floor := history.high * (1 - rule.max_fall)):
        return price / floor - 1
    ceiling = _ceiling(rule, history)
    if rule.max_growth is not None and price > max(history.peak, ceiling):
        return price / ceiling - 1
    return Decimal(0)


def _ceiling(rule: FeedRule, history: RateHistory) -> Decimal:
    return _grown(rule, history.base, history.last.time + _HARVEST)


def _grown(rule: FeedRule, base: Update, time: float) -> Decimal:
    return base.price * (1 + (rule.max_growth or 0) * Decimal(max(0, time - base.time)) / _YEAR)
