"""Finds the mistakes in rules that show only against the real chains and venues."""

import asyncio
from collections.abc import Iterator
from typing import NamedTuple

from ..chains.faults import NodeError
from ..chains.node import Node
from ..clock import Clock
from ..core import words
from ..core.engine import Engine
from ..core.reference import ReferenceMonitor
from ..rulebook.model import Rulebook
from ..watchers.watcher import reader_for
from .once import look

# No market moves this far, but a wrong symbol, inversion or scale does.
_IMPLAUSIBLE = 5


class Findings(NamedTuple):
    problems: list[str]
    # Worth knowing, but the rules work.
    notices: list[str]


async def audit(book: Rulebook, clock: Clock) -> Findings:
    problems = book.receiver_faults()
    with_bad_endpoint: set[str] = set()
    # Failover would hide a bad endpoint behind a good one.
    for chain in book.chains:
        endpoints = reader_for(chain, clock).endpoints
        faults = await asyncio.gather(*map(_try_endpoint, endpoints.nodes))
        problems += [f"chain `{chain.rule.name}`: {fault}" for fault in faults if fault]
        if any(faults):
            with_bad_endpoint.add(chain.rule.name)
        await endpoints.close()
    wiring = await look(book, clock)
    for watcher in wiring.watchers:
        coverage = watcher.monitor.coverage
        # A poll's error would name those endpoints again.
        poll_error = None if watcher.name in with_bad_endpoint else coverage.poll_error
        if fault := poll_error or coverage.scan_error:
            problems.append(f"chain `{watcher.name}`: {fault}")
    engine = wiring.engine
    problems += [*_oracle_problems(engine), *_feed_problems(engine)]
    findings = Findings(problems, [*_feed_notices(engine)])
    for reference in engine.references.values():
        _audit_reference(reference, findings)
    return findings


async def _try_endpoint(node: Node) -> str | None:
    try:
        await node.head()
    except NodeError as error:
        return f"{node.name}: {error}"
    return None


def _oracle_problems(engine: Engine) -> Iterator[str]:
    for chain in engine.chains.values():
        for name, oracle in chain.oracles.items():
            if oracle.facts.unreadable:
                yield f"oracle `{name}`: {oracle.facts.unreadable}"


def _feed_problems(engine: Engine) -> Iterator[str]:
    for subject, feed in engine.feeds.items():
        if feed.reading is None:
            continue
        price, rule = feed.reading.price, feed.rule
        if price is None:
            yield f"feed `{subject}`: {feed.reading.invalid}"
            continue
        others = {f"reference `{name}`": engine.prices[name].price for name in rule.references()}
        if rule.peg and not isinstance(rule.peg, str):
            others["its peg"] = rule.peg
        for name, other in others.items():
            if price > 0 and other and (ratio := max(price / other, other / price)) > _IMPLAUSIBLE:
                hint = (
                    "try `invert`" if 0.5 < price * other < 2 else "check the symbol and decimals"
                )
                yield (
                    f"feed `{subject}` reads {words.price(price)} but {name} is "
                    f"{words.price(other)}, {ratio:,.0f} times apart; {hint}"
                )


def _feed_notices(engine: Engine) -> Iterator[str]:
    for subject, feed in engine.feeds.items():
        if reading := feed.reading:
            off = (f"the {check} check is off: {why}" for check, why in reading.checks_off)
            yield from (f"feed `{subject}`: {text}" for text in (reading.notice, *off) if text)


def _audit_reference(reference: ReferenceMonitor, findings: Findings) -> None:
    """A source that fails is only a notice while the others still make a price."""
    name, agreed = reference.rule.name, reference.value.price
    for source in reference.sources:
        price, dropped = source.price, source.dropped
        wild = price and agreed and max(price / agreed, agreed / price) > _IMPLAUSIBLE
        if dropped and (wild or dropped.reason not in ("outlier", "dependent")):
            lines = findings.problems if wild or agreed is None else findings.notices
            lines.append(f"reference `{name}`: {source.rule.name}: {dropped.detail}")
    if agreed is None:
        findings.problems.append(f"reference `{name}` has no price: {reference.value.problem}")
