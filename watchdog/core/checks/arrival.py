"""Judges each price once, against the prices before it and the market when it appeared.

The other checks look at the price that stands now. This one also sees those that came and went.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import pairwise
from math import inf

from .. import words
from ..alerts import Kind, Severity, Verdict
from ..memory import NEWS_SECONDS, Served
from ..observations import Update
from ..trail import envelope
from .evidence import Evidence
from .gap import FRESH_SECONDS, gap, is_within, wrong_price
from .jump import Jump, change, find_jump, jumped
from .peg import depeg

# The oracle may be ahead of the last quote, so a jump waits this long for a newer one.
JUMP_WAIT = 60
_INSTANT = 0.001
_WILD = 2


@dataclass(slots=True)
class Finding:
    faults: list[tuple[Kind, Verdict]] = field(default_factory=list)
    # Set while it waits for a quote: the chain time at which to stop waiting.
    wait_until: float | None = None
    # The market then, if that is known, and whether the price was outside its band from it.
    market: Decimal | None = None
    has_missed: bool = False
    # A JUMP may be waiting for that quote.
    is_urgent: bool = False


def arrival(evidence: Evidence, position: int) -> Finding:
    rule, served = evidence.rule, evidence.memory.updates[position]
    market = _market_then(evidence, position)
    distance = abs(gap(served.price, market)) if market else Decimal(inf)
    finding = Finding()
    if market and (distance <= rule.band or evidence.is_quoted_after(served.appeared)):
        finding.market, finding.has_missed = market, distance > rule.band
    else:
        finding.wait_until = _wait_until(evidence, position, market)
    is_wrong = finding.has_missed and distance > evidence.critical_gap()
    if rule.peg and not _stands(evidence, position) and not served.is_jump_told:
        alone = replace(evidence, price=served.price, reference=None, open_alerts={})
        finding.faults += [] if rule.token else [(Kind.DEPEG, depeg(alone))]
    if market and is_wrong and not _stands(evidence, position):
        fault = wrong_price(Severity.CRITICAL, served.price, market, rule.divergence, served.time)
        fault.summary += " It has been replaced since."
        finding.faults.append((Kind.DIVERGED, fault))
    if served.is_jump_told and not is_wrong:
        return finding
    # Drift allows for a market that moves, so it is no excuse where the market says otherwise.
    strict = replace(rule.jump, drift_per_minute=Decimal(0)) if distance > rule.divergence else None
    new = Update(served.appeared, served.price)
    if strict and finding.wait_until and _may_get_a_quote(evidence, market):
        gives_up_at = (served.waiting_since or 0) + JUMP_WAIT
        if evidence.chain_time < gives_up_at and find_jump(
            new, _earlier(evidence, position), strict
        ):
            finding.wait_until, finding.is_urgent = gives_up_at, True
            return finding
    tolerance = strict if strict and (is_wrong or _was_undone(evidence, position)) else rule.jump
    if jump := find_jump(new, _earlier(evidence, position), tolerance):
        finding.faults.append((Kind.JUMP, _jumped(evidence, position, jump, market, is_wrong)))
    return finding


def _jumped(
    evidence: Evidence, position: int, jump: Jump, market: Decimal | None, is_wrong: bool
) -> Verdict:
    if market and is_wrong:
        severity, opinion = Severity.CRITICAL, f"The market disagrees ({words.price(market)})."
    elif market and is_within(jump.new.price, market, evidence.rule.divergence):
        severity, opinion = Severity.WARNING, f"The market agrees ({words.price(market)})."
    elif place := _returned_to(evidence, evidence.memory.updates[: position + 1]):
        severity, opinion = Severity.WARNING, f"It is back {place}."
    else:
        severity, opinion = Severity.CRITICAL, "No reference confirms it."
    served = evidence.memory.updates[position]
    # A price that has gone may raise other alerts too. JUMP starts first, to name their incident.
    began = served.waiting_since if _stands(evidence, position) else None
    ago = evidence.chain_time - (began or min(served.appeared, evidence.chain_time - _INSTANT))
    return jumped(jump, severity, opinion, market, evidence.wall - ago)


def _returned_to(evidence: Evidence, stream: Sequence[Served]) -> str | None:
    """The way back from a jump is no second fault."""
    rule, new = evidence.rule, stream[-1]
    is_pegged = isinstance(rule.peg, Decimal) and not rule.token
    if is_pegged and is_within(Decimal(rule.peg or 1), new.price, rule.depeg_warning):
        return "at its peg"
    oldest = new.appeared - max(rule.stale_after or 0, rule.clear_after, NEWS_SECONDS)
    for before, after in pairwise(Update(s.appeared, s.price) for s in stream[:-1]):
        if after.time >= oldest and find_jump(after, [before], rule.jump):
            is_back = change(new.price, before.price) <= rule.jump.base
            return "near the price before the last jump" if is_back else None
    return None


def _market_then(evidence: Evidence, position: int) -> Decimal | None:
    """The point nearest to this price of all that the market has been since shortly before it."""
    stream, reference = evidence.memory.updates, evidence.reference
    served = stream[position]
    if reference is None or not evidence.session.open or served.appeared < evidence.session.start:
        return None
    now = evidence.market if _stands(evidence, position) else None
    if now and reference.price is not None:
        nearest = now.nearest(served.price)
        if is_within(served.price, nearest, evidence.rule.band):
            return nearest
    if not (trail := evidence.lately(reference, served.appeared)) or not reference.bounds:
        return None
    # A wild source makes bounds so wide that a price deep inside them is not vouched for.
    room, spans = 1 + evidence.rule.divergence, evidence.spans_lately(reference, served.appeared)
    for low, high in (span.bounds.times(evidence.reading.reference_factor) for span in spans):
        if high > _WILD * low and low * room < served.price < high / room:
            return None
    bounds = envelope(spans).times(evidence.reading.reference_factor)
    unseen = trail[0].since + evidence.offset - served.appeared
    if unseen > 0 and _stands(evidence, position):
        return bounds.nearest(served.price) if unseen <= FRESH_SECONDS else None
    if unseen > 0:
        # Later quotes condemn only a brief departure from a price that they agree with.
        before = stream[max(0, position - 1)].price
        is_brief = stream[position + 1].appeared - served.appeared <= JUMP_WAIT
        if not (is_brief and is_within(before, bounds.nearest(before), evidence.rule.divergence)):
            return None
    return bounds.nearest(served.price)


def _wait_until(evidence: Evidence, position: int, market: Decimal | None) -> float | None:
    appeared = evidence.memory.updates[position].appeared
    if _may_get_a_quote(evidence, market):
        until = appeared + NEWS_SECONDS
    elif evidence.reference and not evidence.reference.bounds and _stands(evidence, position):
        until = appeared + FRESH_SECONDS
    else:
        return None
    return until if evidence.chain_time < until else None


def _may_get_a_quote(evidence: Evidence, market: Decimal | None) -> bool:
    reference = evidence.reference
    if reference is None or not evidence.session.open:
        return False
    if market is not None or reference.bounds:
        return market is not None
    # One that had a price a moment ago may only be between quotes, as after a reload.
    return reference.is_starting or bool(evidence.lately(reference, evidence.chain_time))


def _stands(evidence: Evidence, position: int) -> bool:
    return position == len(evidence.memory.updates) - 1


def _was_undone(evidence: Evidence, position: int) -> bool:
    """Whether the next price went straight back, which shows that the market had not drifted."""
    if not position or _stands(evidence, position):
        return False
    before, served, after = evidence.memory.updates[position - 1 : position + 2]
    is_brief = after.appeared - served.appeared <= JUMP_WAIT
    return is_brief and change(before.price, after.price) <= evidence.rule.divergence


def _earlier(evidence: Evidence, position: int) -> Iterator[Update]:
    stream = evidence.memory.updates
    return (Update(stream[at].appeared, stream[at].price) for at in range(position - 1, -1, -1))
