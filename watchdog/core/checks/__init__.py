"""The checks. Each is a pure function from what is known to a verdict."""

from collections.abc import Callable
from typing import NamedTuple

from ..alerts import Kind
from ..rules import FeedCheck, FeedRule
from .age import stale
from .cache import cache_fallback
from .gap import delayed, diverged
from .peg import depeg
from .rate import rate_limits
from .validity import invalid


class Check(NamedTuple):
    kind: Kind
    judge: FeedCheck
    applies: Callable[[FeedRule], object]


# JUMP and RECONFIGURED are absent: they judge changes, not states.
FEED_CHECKS = (
    Check(Kind.INVALID, invalid, lambda rule: True),
    Check(Kind.STALE, stale, lambda rule: rule.stale_after),
    Check(Kind.DELAYED, delayed, lambda rule: rule.reference and rule.deviation),
    Check(Kind.DIVERGED, diverged, lambda rule: rule.reference),
    Check(Kind.DEPEG, depeg, lambda rule: rule.peg),
    Check(Kind.CACHE_FALLBACK, cache_fallback, lambda rule: rule.cache or rule.reference),
)
_FEED_KINDS = {Kind.JUMP, Kind.RECONFIGURED, *(check.kind for check in FEED_CHECKS)}
SWITCHED_OFF = "it is switched off in the rules"


def checks_for(rule: FeedRule) -> dict[Kind, FeedCheck]:
    common = {check.kind: check.judge for check in FEED_CHECKS if check.applies(rule)}
    if rule.is_rate:
        common[Kind.JUMP] = rate_limits
    return common | dict(rule.protocol_checks)


def ruled_out(rule: FeedRule) -> dict[str, str]:
    """The checks that can never run with these rules, each with the reason.

    A feed with no `peg` or `deviation` promises neither, so those checks are not missing.
    """
    off = dict(rule.protocol_checks_off)
    if rule.stale_after is None:
        off[Kind.STALE] = "it has no update time"
    if rule.reference is None:
        kinds = [Kind.DELAYED, Kind.DIVERGED] if rule.deviation else [Kind.DIVERGED]
        off |= dict.fromkeys(kinds, "it has no reference")
    for kind, severity in rule.overrides.items():
        if severity is None and (kind in _FEED_KINDS or kind in dict(rule.protocol_checks)):
            off[kind] = SWITCHED_OFF
    return off
