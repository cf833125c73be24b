"""The `oracles` section, with each feed's layers of defaults."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from ..config.chain import ChainSettings
from ..config.document import Spot, Table, layered
from ..config.feed import NO_REFERENCE, FeedSettings
from ..config.section import overrides
from ..config.validation import Validator
from ..core.alerts import Place
from ..core.market import Market
from ..core.rules import FeedRule, OracleRule
from ..oracles import ORACLES
from ..oracles.base import Feed, Oracle, OracleSettings
from ..oracles.evm import EvmOracle

MAX_FEEDS = 20_000
Watched = tuple[Oracle[Any, Any], OracleRule]


class OraclesReader:
    def __init__(
        self, check: Validator, document: Table, markets: Mapping[str, Market | None]
    ) -> None:
        # None for a feed with a problem, so that naming it is not a second problem.
        self.feeds: dict[str, FeedRule | None] = {}
        # The feeds on which a check can never run, by the reason.
        self._unchecked: dict[str, list[str]] = defaultdict(list)
        self._check = check
        self._document = document
        self._markets = markets
        self._references = check.table(document, "references").keys()
        self._defaults = check.table(document, "defaults")
        self._common = self._read_defaults()
        # From the top-level `defaults`, which apply to every subject.
        self.overrides = overrides(self._common.alerts)

    @property
    def notices(self) -> list[str]:
        return [
            f"{feeds[0]} has {why}" + (f" (and {len(feeds) - 1} more feed(s))" if feeds[1:] else "")
            for why, feeds in self._unchecked.items()
        ]

    def read(self, chains: Mapping[str, ChainSettings | None]) -> dict[str, list[Watched]]:
        """By chain. In `chains`, None stands for one with a problem."""
        check = self._check
        watched: dict[str, list[Watched]] = {name: [] for name in chains}
        for name, table, spot in check.entries(self._document, "oracles"):
            if not (found := self._oracle(name, table, spot, chains)):
                continue
            siblings = watched[found[0].settings.chain]
            if len({isinstance(oracle, EvmOracle) for oracle, _ in [*siblings[:1], found]}) > 1:
                check.report(spot, "Flow and EVM oracles cannot share a chain")
            siblings.append(found)
        return watched

    def _read_defaults(self) -> FeedSettings:
        """They may hold any protocol's settings; each feed takes those that it knows."""
        known = {key for protocol in ORACLES.values() for key in protocol.feed_model.model_fields}
        for key in self._defaults.keys() - known:
            spot = self._defaults.spots[key]
            self._check.report_unknown(spot, f"unknown key `{key}`", key, known)
        common = _only(self._defaults, {"alerts", "clear_after"})
        spot = self._document.spots.get("defaults", Spot("", 0))
        return self._check.section(FeedSettings, common, spot, "defaults") or FeedSettings()

    def _oracle(
        self, name: str, table: Table, spot: Spot, chains: Mapping[str, ChainSettings | None]
    ) -> Watched | None:
        check = self._check
        entries = list(check.entries(table, "feeds"))
        self.feeds |= {f"{name}:{feed}": None for feed, _, _ in entries}
        if ":" in name:
            check.report(spot, "an oracle's name cannot hold `:`, which ends it in a subject")
        if len(self.feeds) > MAX_FEEDS:
            check.report(spot, f"over the limit of {MAX_FEEDS:,} feeds")
            check.raise_problems()
        if not (protocol := check.type_of(table, ORACLES, "oracle", spot)):
            return None
        nested = ("defaults", "feeds")
        settings = check.section(protocol.settings_model, table, spot, f"oracle `{name}`", nested)
        chain = table.get("chain")
        if isinstance(chain, str) and not check.refers(
            chain, chains, "chain", table.spots["chain"]
        ):
            settings = None
        if not table.get("feeds"):
            check.report(spot, f"oracle `{name}` needs `feeds`")
        inherited = _inherit(
            _only(self._defaults, set(protocol.feed_model.model_fields)),
            _only(table, {"alerts"}),
            check.table(table, "defaults"),
        )
        feeds = [
            (feed, feed_spot)
            for feed_name, entry, feed_spot in entries
            if (
                feed := self._feed(protocol, name, feed_name, _inherit(inherited, entry), feed_spot)
            )
        ]
        if not settings or not (on := chains[settings.chain]):
            return None
        rules = [self._rule(protocol, name, settings, on, *feed) for feed in feeds]
        if None in rules:
            return None
        address = getattr(settings, "address", None)
        if (clear_after := settings.clear_after) is None:
            clear_after = feeds[0][0].settings.clear_after if feeds else 0
        rule = OracleRule(
            name=name,
            place=Place(settings.chain, name, None, on.explorer_url(address)),
            source=f"{on.chain_id}/{address}",
            gas=settings.gas(),
            clear_after=clear_after,
            overrides=overrides(self._common.alerts, settings.alerts),
            feeds=tuple(filter(None, rules)),
            relayer_poll=getattr(settings, "relayer_poll", 0),
            explorer=on.explorer_url(),
            protocol_checks=settings.checks(),
        )
        return protocol(name, settings, [feed for feed, _ in feeds]), rule

    def _feed(
        self, protocol: type[Oracle[Any, Any]], oracle: str, name: str, table: Table, spot: Spot
    ) -> Feed[FeedSettings] | None:
        check, subject = self._check, f"{oracle}:{name}"
        problems = len(check.problems)
        settings = check.section(protocol.feed_model, table, spot, f"feed `{subject}`")
        if isinstance(market := table.get("market"), str):
            check.refers(market, self._markets, "market", table.spots["market"])
        if settings is None:
            return None
        if settings.heartbeat is None and settings.has_timestamp():
            check.report(spot, f"feed `{subject}` needs `heartbeat`")
        elif not settings.has_timestamp():
            self._unchecked["no `timestamp`, so it cannot be STALE"].append(subject)
        for key in ("reference", "peg", "token_reference"):
            value = getattr(settings, key)
            if isinstance(value, str) and (key, value) != ("reference", NO_REFERENCE):
                check.refers(value, self._references, "reference", table.spots[key])
        return Feed(name, subject, settings) if len(check.problems) == problems else None

    def _rule(
        self,
        protocol: type[Oracle[Any, Any]],
        oracle: str,
        settings: OracleSettings,
        chain: ChainSettings,
        feed: Feed[FeedSettings],
        spot: Spot,
    ) -> FeedRule | None:
        try:
            origin = protocol.origin(settings, feed)
        except ValueError as error:
            self._check.report(spot, f"feed `{feed.subject}` {error}")
            return None
        feed_settings = feed.settings
        reference = feed_settings.reference or feed.name
        rule = self.feeds[feed.subject] = feed_settings.rule(
            feed.subject,
            Place(settings.chain, oracle, feed.name, chain.explorer_url(origin.contract)),
            f"{chain.chain_id}/{origin.contract}/{origin.asset}",
            reference if reference in self._references and reference != NO_REFERENCE else None,
            self._markets.get(feed_settings.market or ""),
        )
        if rule.reference is None and feed_settings.reference != NO_REFERENCE:
            kinds = "DELAYED or DIVERGED" if rule.deviation else "DIVERGED"
            self._unchecked[f"no reference, so it cannot be {kinds}"].append(feed.subject)
        return rule


def _only(table: Table, keys: set[str]) -> Table:
    result = Table()
    for key in table.keys() & keys:
        result.put(key, table[key], table.spots[key])
    return result


def _inherit(*layers: Table) -> Table:
    """Later layers win, and `alerts` does so kind by kind."""
    result = layered(*layers)
    alerts = [layer["alerts"] for layer in layers if "alerts" in layer]
    if len(alerts) > 1 and all(isinstance(table, Table) for table in alerts):
        result["alerts"] = layered(*alerts)
    return result
