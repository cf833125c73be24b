"""Rules as commented YAML. Names come from strangers, so they pass through `clean_name`."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .hours import SCHEDULES

_MAX_NAME = 64
# Left out: what YAML, `${VAR}`, subject patterns or chat markup would give a meaning to.
_PUNCTUATION = re.compile(r"""[!"#$*:;<=>?@\[\\\]^`{|}~]""")
_NEEDS_NO_QUOTES = re.compile(r"\w[\w.%-]*", re.ASCII)
# A key whose value is None is not written.
Settings = dict[str, object]


class Network(NamedTuple):
    name: str
    chain_id: int | None = None
    public_rpc: str | None = None
    sequencer: str | None = None

    @property
    def variable(self) -> str:
        return f"{self.name.upper()}_RPC_URL"


NETWORKS = (
    Network("ethereum", 1, "https://ethereum-rpc.publicnode.com"),
    Network("base", 8453, "https://mainnet.base.org", "0xBCF85224fc0756B9Fa45aA7892530B47e10b6433"),
)


class Noted(NamedTuple):
    """A value with a comment on its line."""

    value: object
    comment: str


@dataclass
class FeedDraft:
    name: str
    # Tells it from another feed of the same name.
    key: str
    settings: Settings
    comments: list[str] = field(default_factory=list)


@dataclass
class OracleDraft:
    name: str
    type: str
    feeds: list[FeedDraft]
    settings: Settings = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)


def clean_name(text: str) -> str:
    shown = "".join(c if c.isprintable() else " " for c in text[: 8 * _MAX_NAME])
    spaced = " ".join(_PUNCTUATION.sub(" ", shown).split())
    return re.sub(r" ?/ ?", "/", spaced)[:_MAX_NAME].strip()


def rules_text(
    header: Sequence[str], network: Network, rpc: str | None, oracles: Sequence[OracleDraft]
) -> str:
    """`rpc` is the default of the network's variable."""
    chain = {
        "chain_id": network.chain_id,
        "rpc": f"${{{network.variable}{f':-{rpc}' if rpc else ''}}}",
        "sequencer": network.sequencer,
    }
    lines = [
        "# yaml-language-server: $schema=rules.schema.json",
        *_comments(header, 0),
        "# DELAYED and DIVERGED need `references`, DEPEG a `peg`, and paging `receivers`.",
        "version: 1",
        "",
        *_block({"chains": {network.name: chain}}, 0),
        "",
        "oracles:",
    ]
    for oracle in oracles:
        settings = {"type": oracle.type, "chain": network.name, **oracle.settings}
        lines += [*_comments(oracle.comments, 1), *_block({oracle.name: settings}, 1), "    feeds:"]
        for name, feed in _named(oracle.feeds):
            lines += [*_comments(feed.comments, 3), *_block({name: feed.settings}, 3)]
        lines.append("")
    used = {feed.settings.get("market") for oracle in oracles for feed in oracle.feeds}
    if markets := {name: hours for name, hours in SCHEDULES.items() if name in used}:
        lines += ["markets:  # add each year's other holidays", *_block(markets, 1)]
    return "\n".join(lines).rstrip() + "\n"


def _named(feeds: Sequence[FeedDraft]) -> Iterator[tuple[str, FeedDraft]]:
    taken: set[str] = set()
    for feed in feeds:
        choices = (feed.name, f"{feed.name} {feed.key[:10]}", f"{feed.name[:40]} {feed.key}")
        free = (name for name in map(str.strip, choices) if name and name not in taken)
        name = next(free, f"{choices[-1]} {len(taken)}")
        taken.add(name)
        yield name, feed


def _comments(lines: Sequence[str], depth: int) -> list[str]:
    return [f"{'  ' * depth}# {line}".rstrip() for line in lines]


def _block(table: Mapping[str, object], depth: int) -> Iterator[str]:
    for key, value in table.items():
        start = f"{'  ' * depth}{_flow(key)}:"
        if isinstance(value, Noted):
            yield f"{start} {_flow(value.value)}  # {value.comment}"
        elif isinstance(value, Mapping):
            yield start
            yield from _block(value, depth + 1)
        elif isinstance(value, list) and len(value) > 1:
            yield start
            yield from (f"{'  ' * depth}  - {_flow(item)}" for item in value)
        elif value is not None:
            yield f"{start} {_flow(value)}"


def _flow(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_flow, value))}]"
    text = str(value)
    # Other YAML tools would read bare hex as a number, and a token called NO as false.
    is_special = text.lower() in ("null", "true", "false", "yes", "no", "on", "off")
    if _NEEDS_NO_QUOTES.fullmatch(text) and not text.startswith("0x") and not is_special:
        return text
    return json.dumps(text, ensure_ascii=False)
