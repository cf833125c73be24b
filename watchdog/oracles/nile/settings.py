"""Nile's keys in the rules, and the checks that they set up."""

from dataclasses import replace
from typing import Annotated

from ...config.feed import FeedSettings
from ...config.section import setting
from ...config.values import Address, Duration, Hash, Name, SignedRatio, Threshold, one_or_more
from ...core.alerts import Kind
from ...core.rules import CacheRule, FeedRule, OracleCheck
from ..evm import ContractSettings
from ..signatures import Topic
from .mode import protocol_mode
from .safeguards import Safeguards
from .spot_cache import SpotCache

_ONLY_SPACING = ((Kind.SAFEGUARD, "it has no reference, so only the spacing is checked"),)


class NileSettings(ContractSettings):
    mode_controller: Address | None = setting(None, "The ModeController. Without it, no MODE.")
    cache_events: Annotated[list[Topic], one_or_more(Topic)] = setting(
        [], "Signatures or topics that replace the candidates for `SpotCacheFallbackUsed`."
    )

    def checks(self) -> tuple[tuple[Kind, OracleCheck], ...]:
        return ((Kind.MODE, protocol_mode),) if self.mode_controller else ()


class NileFeed(FeedSettings):
    id: Hash | None = setting(None, "The pair id. Default: keccak256 of the feed's name.")
    market: Name | None = setting("fx", "The hours in which the cache is not expected.")
    max_forward_age: Duration = setting("60s", "The age at which the contract refuses a forward.")
    max_spot_age: Duration = setting("30s", "A spot further behind its forwards was cached.")
    cache_limit: Duration = setting("96h", "The age at which the contract refuses its cache.")
    cache_warning: Duration = setting("12h", "CACHE_FALLBACK is critical this near the limit.")
    cache_grace: Duration = setting("0s", "How long the cache is tolerated after the open.")
    min_spacing: Duration = setting("10s", "The contract's `minForwardUpdateSpacing`.")
    max_move: Threshold = setting("200bps", "The contract's `maxOracleMovePerUpdateBps`.")
    max_prior_deviation: Threshold = setting("50bps", "The contract's `maxDeviationVsPriorBps`.")
    max_anchor_deviation: Threshold = setting("150bps", "The contract's `maxAnchorDeviationBps`.")
    safeguard_warning: Threshold = setting("80%", "The share of a limit at which SAFEGUARD fires.")
    forward_rate: SignedRatio | None = setting(
        None, "The yearly carry, where `pairForwardRateBps` cannot be read."
    )

    def consumer_terms(self, heartbeat: float) -> tuple[float, float]:
        # The publisher runs twice in each `max_forward_age`.
        return min(heartbeat, self.max_forward_age / 2), self.max_age or self.max_forward_age

    def extend(self, rule: FeedRule) -> FeedRule:
        safeguards = Safeguards(
            self.min_spacing,
            self.max_move,
            self.max_prior_deviation,
            self.max_anchor_deviation,
            self.safeguard_warning,
        )
        cache = SpotCache(self.cache_limit, self.cache_warning)
        return replace(
            rule,
            publishes_when_closed=True,
            cache=CacheRule(self.cache_grace, ends_by_event=False),
            protocol_checks=((Kind.CACHE_FALLBACK, cache), (Kind.SAFEGUARD, safeguards)),
            protocol_checks_off=() if rule.reference else _ONLY_SPACING,
            protocol_cause=safeguards.cause,
        )
