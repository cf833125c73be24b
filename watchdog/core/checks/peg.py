"""DEPEG: the on-chain price or the market has left the peg."""

from decimal import Decimal

from .. import words
from ..alerts import Kind, Severity, Verdict, failing, healthy, size_of, unknown
from ..observations import Reference
from .evidence import Evidence


def peg_price(evidence: Evidence) -> Decimal | None:
    if isinstance(evidence.rule.peg, Decimal):
        return evidence.rule.peg
    return evidence.peg.price if evidence.peg and evidence.session.open else None


def depeg(evidence: Evidence) -> Verdict:
    rule, peg = evidence.rule, peg_price(evidence)
    if peg is None:
        is_open = evidence.session.open
        return unknown("the peg has no trusted price") if is_open else evidence.cannot_compare()
    sides = _sides(evidence, peg)
    known = {side: price for side, price in sides.items() if price is not None}
    distances = {side: abs(price - peg) / peg for side, price in known.items()}
    worst = max(distances.values(), default=Decimal(0))
    details = {
        "peg": peg,
        "price": known.get("on-chain"),
        "market": known.get("market"),
        "distance_ratio": worst,
    }
    critical = worst > rule.depeg_critical
    if len(known) < len(sides) and not critical:
        # The side that cannot be seen may be the worse one.
        alert = evidence.open_alerts.get(Kind.DEPEG)
        if worst <= rule.depeg_warning or (alert and alert.severity is Severity.CRITICAL):
            if evidence.session.open and rule.token:
                return unknown("the token's market has no trusted price")
            return evidence.cannot_compare()
    if worst <= rule.depeg_warning:
        return healthy(details)
    limit = rule.depeg_critical if critical else rule.depeg_warning
    off = [side for side in known if distances[side] > rule.depeg_warning]
    described = " and ".join(
        f"{side} price {words.price(known[side])} is {words.percent(distances[side])} "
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
        size=max(size_of(price, peg) for price in known.values()),
    )


def _sides(evidence: Evidence, peg: Decimal) -> dict[str, Decimal | None]:
    # With a token reference, the feed reports the currency and says nothing about the token's peg.
    sides = {} if evidence.rule.token else {"on-chain": evidence.price}
    market = evidence.token if evidence.rule.token else evidence.reference
    if market is not None:
        watching = evidence.session.open
        sides["market"] = (
            _market_price(market, peg, evidence.rule.depeg_warning) if watching else None
        )
    return sides


def _market_price(market: Reference, peg: Decimal, limit: Decimal) -> Decimal | None:
    """Venues scatter in a real depeg, so a majority on one side counts even when untrusted."""
    prices = [] if market.price is None else [market.price]
    if market.majority:
        at_least, at_most = market.majority
        if at_most < peg * (1 - limit):
            prices.append(at_most)
        elif at_least > peg * (1 + limit):
            prices.append(at_least)
    return max(prices, key=lambda price: abs(price - peg), default=None)
