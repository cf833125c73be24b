"""The transactions that the log scan has seen to update each oracle, until a look takes them."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from ..chains.abi import Log
from ..oracles.evm import EvmOracle

_MAX_KEPT = 1024


@dataclass(slots=True)
class UpdateLog:
    transaction: str
    block: int
    # False for one from before watching began.
    is_news: bool
    subjects: set[str] = field(default_factory=set)
    # Its receipt was asked for in vain.
    was_tried: bool = False


class UpdateLogs:
    def __init__(self) -> None:
        self._by_oracle: dict[str, dict[str, UpdateLog]] = defaultdict(dict)

    def note(self, oracle: EvmOracle[Any, Any], log: Log, is_news: bool) -> None:
        if log.transaction and (subjects := oracle.updated_by(log)):
            kept = self._by_oracle[oracle.name]
            if log.transaction not in kept:
                kept[log.transaction] = UpdateLog(log.transaction, log.block, is_news)
            kept[log.transaction].subjects.update(subjects)
            if len(kept) > _MAX_KEPT:
                del kept[next(iter(kept))]

    def up_to(self, oracle: str, block: int) -> list[UpdateLog]:
        return [update for update in self._by_oracle[oracle].values() if update.block <= block]

    def has_any(self, oracle: str) -> bool:
        return bool(self._by_oracle[oracle])

    def newest_block(self, oracle: str) -> int:
        return max((update.block for update in self._by_oracle[oracle].values()), default=0)

    def forget(self, oracle: str, updates: list[UpdateLog]) -> None:
        for update in updates:
            self._by_oracle[oracle].pop(update.transaction, None)
