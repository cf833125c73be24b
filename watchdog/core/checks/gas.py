"""LOW_GAS: a relayer will soon be unable to pay for updates."""

from collections.abc import Mapping
from decimal import Decimal

from .. import words
from ..alerts import Severity, Verdict, failing, healthy, unknown
from ..memory import Spending
from ..rules import GasRule

_WINDOW = 6 * 3600
_POINTS_A_SAMPLE = 5
# With no floor set, the number of updates that a balance must pay for. A transaction has to be
# able to cover its gas limit at its highest price, which is about twice what it then costs.
_CRITICAL_UPDATES, _WARNING_UPDATES = 2, 10


def track(spending: Spending | None, balance: Decimal, time: float, rule: GasRule) -> Spending:
    """Adds a balance reading. Top-ups are not spending."""
    if spending is None:
        return Spending(balance)
    if balance >= spending.balance:
        return spending._replace(balance=balance)
    totals = list(spending.totals)
    spent = (totals[-1][1] if totals else 0) + spending.balance - balance
    # Payments that come close together share one point.
    if len(totals) > 1 and totals[-1][0] - totals[-2][0] < rule.sample / _POINTS_A_SAMPLE:
        totals.pop()
    totals.append((time, spent))
    while len(totals) > 3 and totals[0][0] < time - max(_WINDOW, 2 * rule.sample):
        del totals[0]
    return Spending(balance, tuple(totals))


def runway(spending: Spending, rule: GasRule) -> float | None:
    """Seconds until empty. The rate ends at the last payment, so stalling never improves it."""
    if len(spending.totals) < 3:
        return None
    (start, before), (end, after) = spending.totals[0], spending.totals[-1]
    if end - start < rule.sample:
        return None
    return float(spending.balance / (after - before)) * (end - start)


def describe(address: str, spending: Spending, rule: GasRule) -> str:
    left = runway(spending, rule)
    lasting = "" if left is None else f", {words.duration(left)} of runway"
    return f"{address} holds {words.price(spending.balance)} in gas{lasting}"


def cannot_pay(spending: Spending, cost: Decimal | None) -> bool:
    return not spending.balance or spending.balance < _CRITICAL_UPDATES * (cost or 0)


def low_gas(relayers: Mapping[str, Spending], rule: GasRule, cost: Decimal | None) -> Verdict:
    """`cost` is that of one update."""
    if not relayers:
        return unknown("no relayer balance is known")
    for severity, floor, updates, shortest in (
        (Severity.CRITICAL, rule.critical_balance, _CRITICAL_UPDATES, rule.critical_runway),
        (Severity.WARNING, rule.min_balance, _WARNING_UPDATES, rule.min_runway),
    ):
        for address, spending in relayers.items():
            left = runway(spending, rule)
            if spending.balance < floor or not spending.balance:
                limit = f"floor {words.price(floor)}"
            elif cost and not floor and spending.balance < updates * cost:
                limit = f"floor {updates} updates at {words.price(cost)} each"
            elif left is not None and left < shortest:
                limit = f"floor {words.duration(shortest)}"
            else:
                continue
            details = {
                "relayer": address,
                "balance": spending.balance,
                "runway_seconds": left,
                "update_cost": cost,
            }
            return failing(
                severity, f"Relayer {describe(address, spending, rule)} ({limit}).", details
            )
    return healthy({"balance": min(spending.balance for spending in relayers.values())})
