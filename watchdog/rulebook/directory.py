"""Writes rules from Chainlink's feed directory."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from fnmatch import fnmatchcase
from typing import Any

from ..core import words
from ..errors import InputError
from ..redact import outside_text

# The directory's name for a chain: ours, its id, and a public endpoint.
_CHAINS = {
    "Ethereum": ("ethereum", 1, "https://ethereum-rpc.publicnode.com"),
    "Base": ("base", 8453, "https://mainnet.base.org"),
}
_FOREX = (
    "America/New_York;O,O,O,O,0000-1700,C,1800-2400;1224/0000-1700,1225/C,1231/0000-1700,0101/C"
)
_EQUITIES = "America/New_York;0930-1600,0930-1600,0930-1600,0930-1600,0930-1600,C,C;1225/C,0101/C"
_MARKETS = {
    "forex": ("chainlink-fx", _FOREX),
    "nyse": ("nyse", _EQUITIES),
    "us_equities": ("nyse", _EQUITIES),
}
_Entry = dict[str, Any]


def rules_from_directory(text: str, origin: str, patterns: Sequence[str]) -> tuple[str, list[str]]:
    """The rules, and a notice for each matching feed that was left out."""
    try:
        entries = [
            e for e in json.loads(text, parse_float=Decimal) if isinstance(e.get("name"), str)
        ]
    except (AttributeError, RecursionError, TypeError, ValueError):
        raise InputError(
            f"{origin}: not a Chainlink feed directory, a JSON array of feeds"
        ) from None
    chosen = [e for e in entries if not patterns or any(_matches(e, p) for p in patterns)]
    for pattern in patterns:
        if not any(_matches(entry, pattern) for entry in chosen):
            raise InputError(f"{origin}: no feed is named like {pattern!r}")
    notices = [f"left out {_name(e)}: {fault}" for e in chosen if (fault := _fault(e))]
    if not (usable := [entry for entry in chosen if not _fault(entry)]):
        raise InputError("\n".join([f"{origin}: no feed can be watched", *notices]))
    return _rules(usable, _chain(entries)), notices


def _name(entry: _Entry) -> str:
    return outside_text(re.sub(r"\s*/\s*", "/", entry["name"]), 80).replace("${", "$ {")


def _docs(entry: _Entry, key: str) -> str:
    docs = entry.get("docs")
    return str(docs.get(key) or "") if isinstance(docs, dict) else ""


def _matches(entry: _Entry, pattern: str) -> bool:
    """A whole name or path, with wildcards; or, if it is one bare word, either side of a pair."""
    wanted, name = re.sub(r"\s*/\s*", "/", pattern).lower(), _name(entry).lower()
    whole = any(fnmatchcase(text, wanted) for text in (name, str(entry.get("path"))))
    return whole or wanted in re.split(r"[/ ]", name)


def _fault(entry: _Entry) -> str | None:
    if not re.fullmatch(r"0x[0-9a-fA-F]{40}", str(entry.get("proxyAddress"))):
        return "it has no proxy address"
    if "sequencer" in entry["name"].lower():
        return "it is an uptime feed; set it as the chain's `sequencer`"
    heartbeat = entry.get("heartbeat")
    return None if isinstance(heartbeat, int) and heartbeat > 0 else "it has no heartbeat"


def _chain(entries: list[_Entry]) -> tuple[str, int | None, str | None]:
    names = Counter(name for entry in entries if (name := _docs(entry, "blockchainName")))
    name = names.most_common(1)[0][0] if names else "chain"
    return _CHAINS.get(name) or (re.sub(r"\W+", "_", name.lower(), flags=re.ASCII), None, None)


def _rules(entries: list[_Entry], chain: tuple[str, int | None, str | None]) -> str:
    name, chain_id, public_rpc = chain
    rpc = f"{name.upper()}_RPC_URL" + (f":-{public_rpc}" if public_rpc else "")
    lines = [
        "# yaml-language-server: $schema=rules.schema.json",
        "# From Chainlink's feed directory, whose heartbeats and deviations change over time.",
        "# DELAYED and DIVERGED need `references`, DEPEG a `peg`, and paging `receivers`.",
        "version: 1",
        "",
        "chains:",
        f"  {name}:",
        *([f"    chain_id: {chain_id}"] if chain_id else []),
        f'    rpc: "${{{rpc}}}"',
        "",
        "oracles:",
        f"  chainlink-{name}:",
        "    type: chainlink",
        f"    chain: {name}",
        "    feeds:",
    ]
    markets: dict[str, str] = {}
    taken: set[str] = set()
    for entry in sorted(entries, key=lambda entry: len(str(entry.get("path")))):
        feed = _name(entry)
        feed += f" {entry['proxyAddress'][:10]}" if feed in taken or not feed else ""
        taken.add(feed)
        settings = [f'address: "{entry["proxyAddress"]}"', f"heartbeat: {entry['heartbeat']}s"]
        if isinstance(threshold := entry.get("threshold"), int | Decimal) and threshold > 0:
            settings.append(f"deviation: {words.exact(Decimal(threshold))}%")
        if market := _MARKETS.get(_docs(entry, "marketHours").lower()):
            markets[market[0]] = market[1]
            settings.append(f"market: {market[0]}")
        lines.append(f"      {json.dumps(feed, ensure_ascii=False)}: {{{', '.join(settings)}}}")
    if markets:
        lines += ["", "markets:  # add each year's other holidays"]
        lines += [f'  {market}: "{schedule}"' for market, schedule in markets.items()]
    return "\n".join(lines) + "\n"
