"""Chainlink's feed directory, and rules from it."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from decimal import ROUND_UP, Decimal
from fnmatch import fnmatchcase
from typing import Any

from ..config.values import parse_number
from ..core import words
from ..errors import InputError
from .draft import (
    NETWORKS,
    FeedDraft,
    Network,
    Noted,
    OracleDraft,
    Settings,
    clean_name,
    rules_text,
)
from .hours import MARKETS

# A report takes about this long to be agreed and mined, however short the heartbeat is.
_SLACK = 60
_USUAL_STALE_FACTOR = Decimal("1.2")
MAX_HEARTBEAT = 366 * 86400
_VARIANT = re.compile(r"\b(svr|backup)\b")
_CLOSES = re.compile("forex|fiat|commodit|metal|equit|etf")
_FLAG = re.compile(r"health ?check|emergency|circuit.breaker|\b(status|flags?|hc)\b")


class Entry:
    """One feed. Any field may be missing, and a number may be written as text."""

    def __init__(self, fields: dict[str, Any]) -> None:
        self._fields = fields
        self.name = clean_name(fields["name"])
        self.path = clean_name(str(fields.get("path") or "")).lower()
        self.proxy = self._address("proxyAddress")
        self.secondary = self._address("secondaryProxyAddress")
        self.aggregator = self._address("contractAddress")
        seconds = self._number("heartbeat")
        self.heartbeat = int(seconds) if 1 <= seconds <= MAX_HEARTBEAT else None
        self.is_sequencer = "sequencer" in self.name.lower()
        self.is_variant = bool(self.secondary or _VARIANT.search(self.path))
        # Where Chainlink switched SVR on for everyone, the long-standing proxy became secondary.
        self.is_svr_by_default = bool(self.secondary) and self.path.endswith("-svr-2")

    @property
    def ordinary_proxy(self) -> str:
        return self.secondary if self.is_svr_by_default else self.proxy or self.secondary

    def docs(self, key: str) -> str:
        docs = self._fields.get("docs")
        return clean_name(str(docs.get(key) or "")) if isinstance(docs, dict) else ""

    def matches(self, pattern: str) -> bool:
        """A whole name or path, with wildcards; or, if it is one word, either side of a pair."""
        wanted, name = re.sub(r"\s*/\s*", "/", pattern).lower(), self.name.lower()
        whole = any(fnmatchcase(text, wanted) for text in (name, self.path))
        return whole or wanted in re.split(r"[/ ]", name)

    def why_left_out(self) -> str | None:
        kind = self.docs("productTypeCode")
        if not self.ordinary_proxy:
            return "it has no proxy address"
        if self.is_sequencer:
            return "it is an uptime feed, which is the chain's `sequencer`"
        if kind == "Health" or _FLAG.search(f"{self.name.lower()} {self.path}"):
            return "it is a flag, not a price, and reads zero when healthy"
        if kind == "RefMacro" or self.docs("productType") == "Rates":
            return "it is a statistic, not a price, and may rightly be zero or less"
        if self.docs("isMVR"):
            return "it holds a bundle of values, not a price"
        return None if self.heartbeat else "it has no heartbeat"

    def promises(self) -> Settings:
        """Its heartbeat, deviation and hours, as a feed's settings."""
        settings = timing(self.heartbeat, self._number("threshold")) if self.heartbeat else {}
        settings["market"] = MARKETS.get(self.docs("marketHours").lower())
        if self.docs("productTypeCode") == "Gas":
            settings["alerts"] = {"JUMP": Noted("off", "gas prices jump all day")}
        return settings

    def cautions(self) -> list[str]:
        found = []
        if (hours := self.docs("marketHours")).lower() not in MARKETS:
            found.append(f"its hours, {hours}, are not known; give it a `market`")
        elif not hours and self._has_closures():
            found.append("its hours are not listed; give it a `market` if it rests at weekends")
        if (date := self.docs("shutdownDate")) or self._fields.get("feedCategory") == "deprecating":
            found.append(f"Chainlink is shutting it down{f' on {date}' if date else ''}")
        return found

    def _has_closures(self) -> bool:
        kinds = f"{self._fields.get('feedType')} {self.docs('assetClass')}".lower()
        return "/" in self.name and bool(_CLOSES.search(kinds))

    def _address(self, key: str) -> str:
        text = str(self._fields.get(key)).strip()
        return text if re.fullmatch(r"0x[0-9a-fA-F]{40}", text) and int(text, 16) else ""

    def _number(self, key: str) -> Decimal:
        try:
            return parse_number(self._fields.get(key))
        except ValueError:
            return Decimal(0)


class Directory:
    def __init__(self, text: str, origin: str) -> None:
        self.origin = origin
        try:
            listed = json.loads(text, parse_float=Decimal)
            self.entries = [Entry(item) for item in listed if isinstance(item.get("name"), str)]
        except (AttributeError, RecursionError, TypeError, ValueError):
            raise InputError(
                f"{origin}: not a Chainlink feed directory, a JSON array of feeds"
            ) from None
        self.sequencer = next((e.proxy for e in self.entries if e.is_sequencer and e.proxy), None)

    def find(self, address: str) -> Entry | None:
        for entry in self.entries:
            if address in map(str.lower, (entry.proxy, entry.secondary, entry.aggregator)):
                return entry
        return None

    def network(self) -> Network:
        names = Counter(name for entry in self.entries if (name := entry.docs("blockchainName")))
        name = names.most_common(1)[0][0].lower() if names else "chain"
        name = re.sub(r"\W+|^(?=\d)", "_", name, flags=re.ASCII)
        network = next((known for known in NETWORKS if known.name == name), Network(name))
        return network._replace(sequencer=self.sequencer or network.sequencer)


def timing(heartbeat: int, deviation_percent: Decimal) -> Settings:
    settings: Settings = {"heartbeat": f"{heartbeat}s"}
    factor = (1 + Decimal(_SLACK) / heartbeat).quantize(Decimal("0.01"), ROUND_UP)
    if factor > _USUAL_STALE_FACTOR:
        settings["stale_factor"] = Noted(words.exact(factor), "a minute for the update to land")
    # Feeds that update only on their heartbeat list 0 or 1000.
    if Decimal("1e-20") < deviation_percent < 100:
        settings["deviation"] = f"{words.exact(Decimal(f'{deviation_percent:.6g}'))}%"
    return settings


def rules_from_directory(directory: Directory, patterns: Sequence[str]) -> tuple[str, list[str]]:
    """The rules, and notices of what was left out or chosen."""
    chosen = [e for e in directory.entries if not patterns or any(map(e.matches, patterns))]
    for pattern in patterns:
        if not any(entry.matches(pattern) for entry in chosen):
            raise InputError(f"{directory.origin}: no feed is named like {pattern!r}")
    notices = [f"left out {entry.name}: {why}" for entry in chosen if (why := entry.why_left_out())]
    by_name: dict[str, list[Entry]] = defaultdict(list)
    for entry in sorted(chosen, key=_ordinary_first):
        if not entry.why_left_out():
            by_name[entry.name].append(entry)
    feeds = []
    for name, entries in by_name.items():
        for entry in entries:
            if entry is entries[0] or not entry.is_variant or entry.path in patterns:
                feeds.append(feed := _feed(entry))
                notices += [f"{name}: {comment}" for comment in feed.comments]
            else:
                notices.append(
                    f"left out {name} ({entry.path}): it is an SVR or backup variant, and ordinary "
                    f"consumers read {entries[0].ordinary_proxy}. Add it with --match {entry.path}"
                )
    if not feeds:
        raise InputError("\n".join([f"{directory.origin}: no feed can be watched", *notices]))
    network = directory.network()
    oracle = OracleDraft(f"chainlink-{network.name}", "chainlink", feeds)
    header = ["From Chainlink's feed directory, whose heartbeats and deviations change over time."]
    return rules_text(header, network, network.public_rpc, [oracle]), notices


def _ordinary_first(entry: Entry) -> tuple[bool, bool, bool, int]:
    is_for_one_protocol = bool(_VARIANT.search(entry.path)) and "shared" not in entry.path
    return entry.is_variant, not entry.is_svr_by_default, is_for_one_protocol, len(entry.path)


def _feed(entry: Entry) -> FeedDraft:
    comments = entry.cautions()
    if entry.is_svr_by_default:
        comments.append(
            "this is the long-standing proxy that ordinary consumers use, now listed as "
            f"secondary (SVR); the one without SVR is {entry.proxy}"
        )
    elif entry.proxy and entry.secondary:
        comments.append(
            "this is the standard proxy, which ordinary consumers use; "
            f"the secondary one, for SVR, is {entry.secondary}"
        )
    settings = {"address": entry.ordinary_proxy, **entry.promises()}
    return FeedDraft(entry.name, entry.ordinary_proxy, settings, comments)
