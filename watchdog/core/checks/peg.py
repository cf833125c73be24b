"""DEPEG: the on-chain price or the market has left the peg."""

from decimal import Decimal
from math import inf

from .. import words
from ..alerts import Kind, Severity, Verdict, failing, healthy, size_of, unknown
from ..observations import Reference
from .scene import Scene


def peg_price(scene: Scene) -> Decimal | None:
    if isinstance(scene.rule.peg, Decimal):
        return scene.rule.peg
    return scene.peg.price if scene.peg and scene.session.open else None


def depeg(scene: Scene) -> Verdict:
    rule, peg = scene.rule, peg_price(scene)
    reopens = inf if scene.session.open else scene.session.end
    if peg is None:
        return unknown("the peg has no trusted price, or its market is closed", reopens)
    sides = _sides(scene, peg)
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
        alert = scene.open_alerts.get(Kind.DEPEG)
        if worst <= rule.depeg_warning or (alert and alert.severity is Severity.CRITICAL):
            return unknown(scene.why_no_comparison(), reopens)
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


def _sides(scene: Scene, peg: Decimal) -> dict[str, Decimal | None]:
    # With a token reference, the feed reports the currency and says nothing about the token's peg.
    sides = {} if scene.rule.token else {"on-chain": scene.price}
    market = scene.token if scene.rule.token else scene.reference
    if market is not None:
        watching = scene.session.open
        sides["market"] = _market_price(market, peg, scene.rule.depeg_warning) if watching else None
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
