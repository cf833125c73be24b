"""Finds the transaction that holds a relayer up."""

from decimal import Decimal
from math import inf
from typing import Any

from ...chains.abi import scaled
from ...chains.evm import EvmNode
from ...chains.transactions import Inquiry, Transaction
from ...core.relayer import PoolView, Waiting
from ...oracles.evm import EvmOracle

# Their sequencers keep the pool to themselves: OP Mainnet, Base, Arbitrum, Mantle and testnets.
_NO_PUBLIC_POOL = {10, 11155420, 8453, 84532, 42161, 421614, 5000, 5003}
_WAYS = (Inquiry.waiting_from, Inquiry.waiting_in_whole_pool)
_TRY_AGAIN_AFTER = 3600


class Mempools:
    """Remembers how each node shows its transaction pool, if it does."""

    def __init__(self) -> None:
        self._refused_at: dict[tuple[EvmNode, object], float] = {}
        self._has_worked: set[tuple[EvmNode, object]] = set()

    async def listed(self, inquiry: Inquiry, account: str) -> list[Transaction] | None:
        """The account's waiting transactions, in nonce order. None if the node does not tell."""
        node = inquiry.node
        for way in _WAYS:
            if node.clock.now() - self._refused_at.get((node, way), -inf) > _TRY_AGAIN_AFTER:
                if (found := await way(inquiry, account)) is not None:
                    self._has_worked.add((node, way))
                    return found
                # One failure of a way that worked last time may be a blip.
                if (node, way) in self._has_worked:
                    self._has_worked.remove((node, way))
                else:
                    self._refused_at[node, way] = node.clock.now()
        return None

    async def holding_up(
        self, inquiry: Inquiry, oracle: EvmOracle[Any, Any], account: str, nonce: int
    ) -> tuple[Waiting | None, PoolView]:
        """`nonce` is the next that the account must use."""
        is_counted = await inquiry.nonce(account, "pending") > nonce
        listed = await self.listed(inquiry, account)
        view = PoolView.COUNTED if listed is None else PoolView.SHOWN
        if inquiry.node.chain_id in _NO_PUBLIC_POOL:
            view = PoolView.NONE
        next_in_line = [one for one in listed or () if one.nonce == nonce]
        # Something else that was left behind a gap holds up no update.
        updates = [t for t in listed or () if t.nonce > nonce and oracle.aimed_at(t.to, t.data)]
        first = next(iter(next_in_line or ([] if is_counted else updates)), None)
        if not (first or is_counted) or await inquiry.nonce(account, "latest") != nonce:
            return None, view
        base_fee = _gwei(await inquiry.base_fee())
        if first is None:
            return Waiting(nonce, base_fee=base_fee), view
        return Waiting(first.nonce, first.hash, _gwei(first.gas_price), base_fee), view


def _gwei(wei: int | None) -> Decimal | None:
    return None if wei is None else scaled(wei, -9)
