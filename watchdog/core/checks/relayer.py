"""RELAYER_FAILING: a relayer's transactions revert, are stuck or are skipped."""

from collections.abc import Collection, Mapping

from .. import words
from ..alerts import Details, Severity, Verdict, failing, healthy
from ..relayer import Failure, Outcome, PoolView, Relayer, Waiting
from ..rules import OracleRule

# A transaction that misses one block is not stuck.
_STUCK_BLOCKS = 2
# Some chains make no block until they include it, so without blocks it must wait for longer.
_STUCK_LOOKS, _STUCK_SECONDS = 3, 15
_LOOKS_ALIKE = {
    PoolView.SHOWN: "",
    PoolView.COUNTED: " This endpoint would not show a transaction behind a nonce gap.",
    PoolView.NONE: " This chain has no public pool, so silent and stuck look alike.",
}

Finding = tuple[str, Details]


def relayer_failing(
    relayers: Mapping[str, Relayer], are_fixed: bool, alerting: Collection[str], rule: OracleRule
) -> Verdict:
    """`alerting` are the subjects that are STALE or DELAYED, for which one failure is enough."""
    findings = []
    # Where others update too, losing a race is normal.
    tolerated = 1 if are_fixed else 2
    for address, relayer in relayers.items():
        missed = {subject for failure in relayer.failures for subject in failure.missed}
        runs = {subject: failures_of(relayer, subject, rule) for subject in sorted(missed)}
        faults = [
            run for subject, run in runs.items() if len(run) > tolerated or subject in alerting
        ]
        # With one transaction for each feed, all may fail before any feed has missed two.
        in_a_row = [failure for failure in relayer.failures if failure.is_after_last_update]
        if len(in_a_row) > tolerated:
            faults.insert(0, in_a_row)
        if relayer.waiting and _is_stuck(relayer, relayer.waiting, rule):
            findings.append(stuck(address, relayer, relayer.waiting, rule))
        elif faults:
            findings.append(failed(address, max(faults, key=lambda run: run[-1].block), rule))
    if not findings:
        return healthy({})
    return failing(Severity.WARNING, " ".join(text for text, _ in findings), findings[0][1])


def failures_of(relayer: Relayer, subject: str, rule: OracleRule) -> list[Failure]:
    return [one for one in relayer.failures if subject in one.missed or rule.name in one.missed]


def failed(address: str, failures: list[Failure], rule: OracleRule) -> Finding:
    last = failures[-1]
    alike = [failure for failure in failures if failure.outcome is last.outcome]
    reason = next((failure.reason for failure in reversed(alike) if failure.reason), None)
    missed = dict.fromkeys(subject for failure in alike for subject in failure.missed)
    feeds = [subject.partition(":")[2] for subject in missed if subject != rule.name]
    named = f" for {feeds[0]}" if feeds else ""
    named += f" and {len(feeds) - 1} more" if feeds[1:] else ""
    count = f"{len(alike)} transactions" if alike[1:] else "transaction"
    if last.outcome is Outcome.REVERTED:
        state, what = "reverting", f"is reverting: its last {count}{named} reverted"
        what += f" with {reason}" if reason else ", and a replay gives no reason"
    else:
        state, what = "skipped", f"is being skipped: its last {count}{named} succeeded"
        what += ", but the contract skipped the update" + (f", as {reason}" if reason else "")
    details = {"relayer": address, "state": state, "reason": reason, "failures": len(alike)}
    return _with_link(f"Relayer {address} {what}.", details, last.transaction, rule)


def stuck(address: str, relayer: Relayer, waiting: Waiting, rule: OracleRule) -> Finding:
    waited = relayer.looked_at - relayer.waiting_since[1]
    lasting = f" for {words.duration(waited)}" if waited >= 1 else ""
    text = f"Relayer {address} is stuck: nonce {waiting.nonce} has been pending{lasting}"
    if waiting.nonce > relayer.nonce:
        text += f" behind a nonce gap, as {relayer.nonce} was never sent"
    if waiting.base_fee is not None:
        base = f"base fee of {words.price(waiting.base_fee)} gwei"
        if waiting.gas_price is None:
            text += f". The chain has a {base}, and this endpoint does not show its gas price"
        else:
            text += f". Its gas price is {words.price(waiting.gas_price)} gwei against a {base}"
            text += ", so it is underpriced" if _is_underpriced(waiting) else ""
    elif waiting.gas_price is not None:
        text += f". Its gas price is {words.price(waiting.gas_price)} gwei"
    details = {
        "relayer": address,
        "state": "stuck",
        "nonce": waiting.nonce,
        "pending_seconds": waited,
        "gas_price_gwei": waiting.gas_price,
        "base_fee_gwei": waiting.base_fee,
    }
    return _with_link(f"{text}.", details, waiting.transaction, rule)


def silent(address: str, relayer: Relayer, since: float) -> str:
    """`since` is the `Moment.now` from which an update was due."""
    if relayer.unrelated_at >= since:
        return f"Relayer {address} is silent on this oracle, though it sends other transactions."
    return (
        f"Relayer {address} is silent: it has sent nothing since the update was due. Its process "
        f"or its RPC is down, or it holds the update back.{_LOOKS_ALIKE[relayer.pool]}"
    )


def link(transaction: str, rule: OracleRule) -> str:
    return f"{rule.explorer.rstrip('/')}/tx/{transaction}" if rule.explorer else transaction


def _is_stuck(relayer: Relayer, waiting: Waiting, rule: OracleRule) -> bool:
    block, since = relayer.waiting_since
    cannot_be_mined = _is_underpriced(waiting) or waiting.nonce > relayer.nonce
    waited = relayer.looked_at - since
    if cannot_be_mined or relayer.block - block >= _STUCK_BLOCKS:
        return waited >= rule.relayer_poll
    return waited >= max(_STUCK_LOOKS * rule.relayer_poll, _STUCK_SECONDS)


def _is_underpriced(waiting: Waiting) -> bool:
    return waiting.gas_price is not None and waiting.gas_price < (waiting.base_fee or 0)


def _with_link(text: str, details: Details, transaction: str, rule: OracleRule) -> Finding:
    if not transaction:
        return text, details
    url = link(transaction, rule)
    more = {"transaction": transaction, "transaction_url": url if rule.explorer else None}
    return f"{text} Transaction: {url}", {**details, **more}
