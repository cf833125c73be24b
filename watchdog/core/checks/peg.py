"""DEPEG: the on-chain price or the market has left the peg."""

from decimal import Decimal
from math import inf

from .. import words
from ..alerts import Kind, Severity, Verdict, failing, healthy, size_of, unknown
from ..observations import Reference
from ..rules import FeedRule
from ..trail import TRAILING, Bounds, Span, envelope
from .evidence import GROSS, Evidence


def peg_price(evidence: Evidence) -> Decimal | None:
    if isinstance(evidence.rule.peg, Decimal):
        return evidence.rule.peg
    return evidence.peg.price if evidence.peg and evidence.session.open else None


def depeg(evidence: Evidence) -> Verdict:
    rule, pegs = evidence.rule, _pegs(evidence)
    if pegs is None:
        is_open = evidence.session.open
        return unknown("the peg has no trusted price") if is_open else evidence.cannot_compare()
    sides = _sides(evidence, pegs)
    known = {side: price for side, price in sides.items() if price is not None}
    distances = {side: _distance(rule, price, pegs) for side, price in known.items()}
    furthest = max(known, key=distances.__getitem__, default=None)
    peg = pegs.nearest(known[furthest]) if furthest else pegs.low
    worst = max(distances.values(), default=Decimal(0))
    details = {
        "peg": peg,
        "price": known.get("on-chain"),
        "market": known.get("market"),
        "distance_ratio": worst,
    }
    critical = any(distances[side] > _critical_distance(evidence, side) for side in known)
    is_peg_scattered = evidence.peg is not None and evidence.peg.price is None
    if (len(known) < len(sides) or is_peg_scattered) and not critical:
        # The side that cannot be seen may be the worse one.
        alert = evidence.open_alerts.get(Kind.DEPEG)
        if worst <= rule.depeg_warning or (alert and alert.severity is Severity.CRITICAL):
            if is_peg_scattered:
                return unknown("the peg has no trusted price")
            if evidence.session.open and rule.token:
                return unknown("the token's market has no trusted price")
            return evidence.cannot_compare()
    # A peg that moves is a range of its recent values, which narrows as they age.
    lately = evidence.lately(evidence.peg, evidence.chain_time) if evidence.peg else ()
    recheck = lately[0].until + TRAILING + evidence.lag + evidence.offset if lately else inf
    if worst <= rule.depeg_warning:
        return healthy(details, recheck)
    limit = rule.depeg_critical if critical else rule.depeg_warning
    off = [side for side in known if distances[side] > rule.depeg_warning]
    described = " and ".join(
        f"{side} price {words.price(known[side])} is {words.percent(distances[side], limit)} "
        f"{'above' if known[side] > peg else 'below'}"
        for side in off
    )
    summary = f"The {described} the peg of {words.price(peg)} (limit {words.percent(limit)})."
    for side in known.keys() - off:
        summary += f" The {side} price still shows {words.price(known[side])}."
    return failing(
        Severity.CRITICAL if critical else Severity.WARNING,
        summary,
        details | {"limit_ratio": limit, "off_peg": " and ".join(off)},
        recheck=recheck,
        size=max(size_of(known[side], peg) for side in off),
    )


def _pegs(evidence: Evidence) -> Bounds | None:
    """A peg that is a reference is all that it has lately been, since a feed may trail it."""
    if isinstance(peg := evidence.rule.peg, Decimal):
        return Bounds(peg, peg)
    if not (evidence.peg and evidence.session.open and (now := evidence.peg.bounds)):
        return None
    return envelope((*evidence.lately(evidence.peg, evidence.chain_time), Span(0, inf, now)))


def _distance(rule: FeedRule, price: Decimal, pegs: Bounds) -> Decimal:
    peg = pegs.nearest(price)
    is_watched = rule.peg_side != ("below" if price > peg else "above")
    return abs(price - peg) / peg if is_watched else Decimal(0)


def _critical_distance(evidence: Evidence, side: str) -> Decimal:
    """A daily fixing may be a day behind, so against one only a gross distance pages."""
    market = (evidence.token or evidence.reference) if side == "market" else None
    is_fixing = any(reference and reference.is_fixing for reference in (evidence.peg, market))
    return max(GROSS, evidence.rule.depeg_critical) if is_fixing else evidence.rule.depeg_critical


def _sides(evidence: Evidence, pegs: Bounds) -> dict[str, Decimal | None]:
    # With a token reference, the feed reports the currency and says nothing about the token's peg.
    sides = {} if evidence.rule.token else {"on-chain": evidence.price}
    market = evidence.token if evidence.rule.token else evidence.reference
    if market is not None:
        is_open = evidence.session.open
        sides["market"] = _market_price(market, pegs, evidence.rule) if is_open else None
    return sides


def _market_price(market: Reference, pegs: Bounds, rule: FeedRule) -> Decimal | None:
    """Venues scatter in a real depeg, so a majority on one side counts even when untrusted."""
    prices = [] if market.price is None else [market.price]
    if market.majority:
        nearest = market.majority.nearest(pegs.nearest(market.majority.low))
        if _distance(rule, nearest, pegs) > rule.depeg_warning:
            prices.append(nearest)
    price = max(prices, key=lambda price: _distance(rule, price, pegs), default=None)
    if price and market.spot:
        # An average trails a peg that moves, so the spot must be off it too.
        return Bounds(*sorted((price, market.spot))).nearest(pegs.nearest(price))
    return price
