"""The part of a log scan that finds changes of owners, roles and implementations."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from ..chains.abi import Log, address
from ..chains.evm import EvmNode, as_bytes
from ..chains.faults import NodeError
from ..core.observations import Change
from ..oracles.admin_events import IMPLEMENTATION_SLOT, UPGRADED, Administered, announced
from ..oracles.evm import EvmOracle


class AdminLogs:
    def __init__(self, oracles: Sequence[EvmOracle[Any, Any]]) -> None:
        self.topics = {topic for oracle in oracles for topic in oracle.admin_events}
        self.contracts: dict[str, list[tuple[EvmOracle[Any, Any], Administered]]]
        self.contracts = defaultdict(list)
        for oracle in oracles:
            for one in dict.fromkeys(oracle.administered()):
                self.contracts[one.contract].append((oracle, one))

    async def changes(self, log: Log, node: EvmNode) -> list[tuple[str, Change]]:
        found = [
            (one.subject, change)
            for oracle, one in self.contracts.get(log.address, ())
            if (change := announced(log, oracle.admin_events, one.part))
        ]
        if found and log.topics[0] == UPGRADED:
            old = await _implementation(node, log.address, log.block - 1)
            return [(subject, change._replace(old=old)) for subject, change in found]
        return found


async def _implementation(node: EvmNode, proxy: str, block: int) -> str | None:
    """None where the node has pruned that block, or the proxy keeps it elsewhere."""
    try:
        stored = await node.request("eth_getStorageAt", proxy, IMPLEMENTATION_SLOT, hex(block))
        slot = as_bytes(stored)
    except NodeError:
        return None
    return address(slot) if any(slot) else None
