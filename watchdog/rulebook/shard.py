"""Cuts rules down to what one shard needs."""

from dataclasses import replace

from ..config.process import Shard
from ..core.alerts import Kind
from ..core.rules import FeedRule, with_legs
from .model import Chain, Rulebook


def narrow(book: Rulebook, shard: Shard) -> Rulebook:
    """Each feed and each oracle's own alerts get exactly one shard."""
    if shard.total == 1:
        return book
    owned = (feed for feed in book.feeds() if shard.owns(feed.subject))
    references = with_legs((name for feed in owned for name in feed.references()), book.references)
    quoted = {source.feed for rule in references for source in rule.sources if source.feed}
    names = {rule.name for rule in references}
    chains = [_narrow_chain(chain, shard, quoted, names) for chain in book.chains]
    oracles = [oracle.name for chain in book.chains for oracle in chain.oracles]
    return replace(
        book,
        chains=[chain for chain in chains if chain.is_used],
        references=references,
        subscriptions=[s for s in book.subscriptions if s.reference in names],
        foreign=frozenset(
            [f"feed/{feed.subject}" for feed in book.feeds() if not shard.owns(feed.subject)]
            + [f"oracle/{name}" for name in oracles if not shard.owns(name)]
        ),
    )


def _narrow_chain(chain: Chain, shard: Shard, quoted: set[str], references: set[str]) -> Chain:
    oracles, rules = [], []
    for oracle, rule in zip(chain.oracles, chain.rule.oracles, strict=True):
        feeds = {
            feed.subject: feed if shard.owns(feed.subject) else _read_only(feed)
            for feed in rule.feeds
            if shard.owns(feed.subject) or feed.subject in quoted
        }
        if not shard.owns(rule.name):
            rule = replace(rule, overrides=dict.fromkeys(Kind))
        if feeds or shard.owns(rule.name):
            kept = [feed for feed in oracle.feeds if feed.subject in feeds]
            oracles.append(type(oracle)(oracle.name, oracle.settings, kept))
            rules.append(replace(rule, feeds=tuple(feeds.values())))
    pools = [pool for pool in chain.dex_pools if pool.key[0] in references]
    return Chain(chain.settings, replace(chain.rule, oracles=tuple(rules)), oracles, pools)


def _read_only(feed: FeedRule) -> FeedRule:
    return replace(feed, alerting=False, reference=None, peg=None, token=None)
