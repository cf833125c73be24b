"""What became of one mined transaction of a relayer."""

import asyncio
from collections.abc import Collection
from decimal import Decimal
from importlib import import_module
from typing import Any, NamedTuple

from ...chains.abi import scaled
from ...chains.transactions import Inquiry, Receipt, Transaction
from ...core.relayer import Failure, Outcome
from ...oracles.evm import EvmOracle

# A call that runs out of gas leaves its caller 1/64 of it.
_ALL_THE_GAS = 0.96


class Examined(NamedTuple):
    transaction: Transaction
    outcome: Outcome
    updated: Collection[str] = ()
    cost: Decimal | None = None
    failure: Failure | None = None


async def examine(
    inquiry: Inquiry,
    oracle: EvmOracle[Any, Any],
    sent: Transaction,
    overdue: Collection[str],
    routes: Collection[str],
) -> Examined:
    """`routes` are the contracts through which updates have come."""
    receipt = await inquiry.receipt(sent.hash)
    aimed = oracle.aimed_at(sent.to, sent.data)
    # A keeper may name no contract in its calldata.
    if not aimed and sent.to in routes and all(sent.to != c for c, _, _ in oracle.administered()):
        aimed = [oracle.name]

    def failure(outcome: Outcome, missed: Collection[str], reason: str) -> Failure | None:
        found = Failure(sent.hash, sent.block, sent.time, outcome, tuple(missed), reason)
        return found if missed else None

    if not receipt.succeeded:
        if not aimed:
            return Examined(sent, Outcome.UNRELATED)
        reason = await _reason(inquiry, oracle, sent, receipt)
        if reason in oracle.skip_errors:
            skipped = failure(Outcome.SKIPPED, aimed, oracle.skip_reason)
            return Examined(sent, Outcome.SKIPPED, failure=skipped)
        return Examined(sent, Outcome.REVERTED, failure=failure(Outcome.REVERTED, aimed, reason))
    ours = (log for log in receipt.logs if log.address in oracle.log_addresses())
    updated = {subject for log in ours for subject in oracle.updated_by(log)}
    if not oracle.logs_updates:
        updated = set(aimed)
    # Without a `skip_reason`, a missing log is a skip only where such calls have logged updates
    # before. Not for fixed senders, who have other duties: Nile's clears matured forwards.
    can_skip = oracle.skip_reason or (sent.to in routes and not oracle.has_fixed_senders)
    missed = [s for s in aimed if s not in updated and s != oracle.name] if can_skip else []
    if updated:
        # A batch may repeat prices that have not changed, which harms only a feed that is late.
        partly = failure(Outcome.SKIPPED, [s for s in missed if s in overdue], oracle.skip_reason)
        return Examined(sent, Outcome.UPDATED, updated, cost_of(receipt), partly)
    skipped = failure(Outcome.SKIPPED, missed, oracle.skip_reason)
    return Examined(sent, Outcome.SKIPPED if skipped else Outcome.UNRELATED, failure=skipped)


def cost_of(receipt: Receipt) -> Decimal | None:
    return None if receipt.cost is None else scaled(receipt.cost, -18)


async def _reason(
    inquiry: Inquiry, oracle: EvmOracle[Any, Any], sent: Transaction, receipt: Receipt
) -> str:
    # In a thread, since the first import of web3 would hold up every other loop.
    replay = await asyncio.to_thread(import_module, "...chains.reverts", __package__)
    reason: str = await replay.revert_reason(inquiry, sent, oracle.errors) if sent.to else ""
    if not reason and receipt.gas_used >= _ALL_THE_GAS * sent.gas > 0:
        return f"out of gas (limit {sent.gas})"
    return reason
