"""The checks. Each is a pure function from what is known to a verdict."""

from collections.abc import Callable
from typing import NamedTuple

from ..alerts import Kind, Verdict
from ..rules import FeedRule
from .age import stale
from .cache import cache_fallback
from .gap import delayed, diverged
from .peg import depeg
from .safeguards import safeguard
from .scene import Scene
from .validity import invalid


class Check(NamedTuple):
    kind: Kind
    judge: Callable[[Scene], Verdict]
    applies: Callable[[FeedRule], object]


# JUMP and RECONFIGURED are absent: they judge changes, not states.
FEED_CHECKS = (
    Check(Kind.INVALID, invalid, lambda rule: True),
    Check(Kind.STALE, stale, lambda rule: rule.stale_after),
    Check(Kind.DELAYED, delayed, lambda rule: rule.reference and rule.deviation),
    Check(Kind.DIVERGED, diverged, lambda rule: rule.reference),
    Check(Kind.DEPEG, depeg, lambda rule: rule.peg),
    Check(Kind.CACHE_FALLBACK, cache_fallback, lambda rule: rule.cache or rule.reference),
    Check(Kind.SAFEGUARD, safeguard, lambda rule: rule.safeguards),
)
