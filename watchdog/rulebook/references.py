"""The `references` section."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from math import inf

from ..config.document import Spot, Table
from ..config.section import overrides
from ..config.validation import Validator
from ..core import words
from ..core.rules import FeedRule, Overrides, ReferenceRule, SourceRule
from ..references import VENUES
from ..references.dex import DEX_POOLS
from ..references.dex.base import ARBITRAGE_SECONDS, DexPool
from ..references.poller import Subscription
from ..references.settings import (
    USUAL_FLASH,
    FeedSource,
    FetchedSource,
    PoolSource,
    ReferenceSettings,
    ReferenceSource,
    SourceSettings,
    usual_outlier,
)
from .model import Chain

SOURCES: dict[str, type[SourceSettings]] = {
    **{name: venue.settings for name, venue in VENUES.items()},
    **dict.fromkeys(DEX_POOLS, PoolSource),
    "feed": FeedSource,
    "reference": ReferenceSource,
}
# The keys of a source that name something else in the rules, and what they name.
_NAMING_KEYS = {
    "multiply": "reference",
    "divide": "reference",
    "reference": "reference",
    "feed": "feed",
    "chain": "chain",
}
_USUAL_POLL = 15
_MAX_DOWN_AFTER = 900


class ReferencesReader:
    def __init__(
        self,
        check: Validator,
        document: Table,
        feeds: Mapping[str, FeedRule | None],
        defaults: Overrides,
        chains: Sequence[Chain],
    ) -> None:
        self.subscriptions: list[Subscription] = []
        # By chain.
        self.dex_pools: dict[str, list[DexPool]] = defaultdict(list)
        self.notices: list[str] = []
        self._check = check
        self._document = document
        self._feeds = feeds
        self._defaults = defaults
        self._chains = {chain.rule.name: chain for chain in chains}
        self._spots = check.table(document, "references").spots
        self._names: dict[str, Collection[str]] = {
            "reference": self._spots,
            "feed": feeds,
            "chain": check.table(document, "chains"),
        }
        self._usd_pegged = {feed.reference for feed in feeds.values() if feed and feed.peg == 1}

    def read(self) -> list[ReferenceRule]:
        entries = self._check.entries(self._document, "references")
        rules = {rule.name: rule for entry in entries if (rule := self._reference(*entry))}
        graph = {name: rule.made_from() for name, rule in rules.items()}
        try:
            return [
                rules[name] for name in TopologicalSorter(graph).static_order() if name in rules
            ]
        except CycleError as error:
            cycle = error.args[1][::-1]
            message = f"references are made from each other in a cycle: {' -> '.join(cycle)}"
            self._check.report(self._spots[cycle[0]], message)
            return []

    def _reference(self, name: str, table: Table, spot: Spot) -> ReferenceRule | None:
        check, listed = self._check, table.get("sources")
        settings = check.section(ReferenceSettings, table, spot, f"reference `{name}`", ["sources"])
        if not (listed and isinstance(listed, list) and all(isinstance(t, Table) for t in listed)):
            message = (
                f"reference `{name}` needs `sources`, a list such as `- {{type: kraken, ...}}`"
            )
            check.report(table.spots.get("sources", spot), message)
            return None
        found = [self._source(entry, next(iter(entry.spots.values()), spot)) for entry in listed]
        if settings is None or None in found:
            return None
        sources = [s for s in found if s and not self._lacks_its_key(name, s, spot)]
        first_subscription = len(self.subscriptions)
        rules = [self._rule(name, at, settings, s, spot) for at, s in enumerate(sources)]
        voters = sum(rule.independent for rule in rules) or len(rules)
        needed = settings.min_sources or voters // 2 + 1
        if needed > voters:
            check.report(spot, f"`{name}` needs {needed} sources, but only {voters} can vote")
        polls = [s.poll for s in self.subscriptions[first_subscription:]]
        down_after = min(_MAX_DOWN_AFTER, 8 * min(polls, default=settings.poll or _USUAL_POLL))
        outlier = settings.outlier or usual_outlier(name in self._usd_pegged)
        return ReferenceRule(
            name=name,
            sources=_with_distinct_names(rules),
            min_sources=needed,
            method=settings.method,
            outlier=outlier,
            max_spread=settings.max_spread or 2 * outlier,
            flash=USUAL_FLASH * bool(polls) if settings.flash is None else settings.flash,
            down_after=down_after if settings.down_after is None else settings.down_after,
            min_price=settings.min_price,
            max_price=settings.max_price,
            overrides={**self._defaults, **overrides(settings.alerts)},
        )

    def _source(self, table: Table, spot: Spot) -> SourceSettings | None:
        check = self._check
        if not (model := check.type_of(table, SOURCES, "source", spot)):
            return None
        for key, what in _NAMING_KEYS.items():
            if key in model.model_fields and isinstance(table.get(key), str):
                check.refers(table[key], self._names[what], what, table.spots[key])
        return check.section(model, table, spot, f"this {table['type']} source")

    def _lacks_its_key(self, reference: str, source: SourceSettings, spot: Spot) -> bool:
        venue = VENUES.get(source.type)
        # A server of one's own may need none.
        if not (venue and venue.needs_key) or any(
            getattr(source, k) for k in ("api_key", "base_url")
        ):
            return False
        self.notices.append(f"{spot}: {reference} skips {source.label()}, which needs `api_key`")
        return True

    def _rule(
        self,
        name: str,
        position: int,
        shared: ReferenceSettings,
        settings: SourceSettings,
        spot: Spot,
    ) -> SourceRule:
        max_age = settings.max_age or shared.max_age
        label = settings.name or settings.label()
        rule = SourceRule(
            label,
            settings.weight,
            max_age or inf,
            invert=settings.invert,
            multiply=settings.multiply,
            divide=settings.divide,
        )
        if isinstance(settings, FeedSource):
            # An on-chain value is in force until it is stale, whatever suits live quotes.
            feed = self._feeds.get(settings.feed)
            limit = settings.max_age or (feed and feed.stale_after) or rule.max_age
            return replace(rule, feed=settings.feed, max_age=limit)
        if isinstance(settings, ReferenceSource):
            return replace(rule, reference=settings.reference, max_age=settings.max_age or inf)
        if isinstance(settings, PoolSource):
            self.dex_pools[settings.chain].append(
                DEX_POOLS[settings.type]((name, position), settings, max_age)
            )
            return replace(rule, chain=settings.chain, max_age=self._pool_lifetime(settings, spot))
        assert isinstance(settings, FetchedSource)
        venue = VENUES[settings.type]
        poll = settings.poll or shared.poll or min(venue.poll, (max_age or inf) / 2)
        if max_age and poll > max_age:
            self._check.report(
                spot,
                f"{label} is polled every {words.duration(poll)}, so its quotes would outlive "
                f"`max_age` ({words.duration(max_age)})",
            )
        self.subscriptions.append(Subscription(name, position, venue, settings, poll))
        return replace(
            rule,
            max_age=max_age or max(venue.max_age, 3 * poll),
            min_volume=settings.min_volume or shared.min_volume,
            max_book_spread=settings.max_book_spread,
            independent=venue.independent,
        )

    def _pool_lifetime(self, settings: PoolSource, spot: Spot) -> float:
        """A pool is quoted afresh by every poll, so this ends only when its chain stands still."""
        if not (chain := self._chains.get(settings.chain)):
            return inf
        if not chain.is_evm:
            self._check.report(
                spot, f"{settings.label()} needs an EVM chain, which `{settings.chain}` is not"
            )
        return (
            max(ARBITRAGE_SECONDS, settings.window) + chain.rule.max_head_age + 3 * chain.rule.poll
        )


def _with_distinct_names(rules: list[SourceRule]) -> tuple[SourceRule, ...]:
    names = Counter(rule.name for rule in rules)
    return tuple(
        rule if names[rule.name] == 1 else replace(rule, name=f"{rule.name}#{number}")
        for number, rule in enumerate(rules, 1)
    )
