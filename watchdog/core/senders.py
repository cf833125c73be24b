"""Who sends an oracle's updates: finds relayers that nothing names, and notices strangers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from statistics import median_low

from .observations import OracleFacts
from .relayer import SeenUpdate

# Where anyone may update, only the sender of this many updates in a row counts as the relayer.
IN_A_ROW = 3
_MAX_KNOWN = 64
_COSTS_KEPT = 5


@dataclass(slots=True)
class Senders:
    # Everyone who has been named as a relayer or seen to update, where senders are fixed.
    known: list[str] = field(default_factory=list)
    # The senders and the costs of the last updates that were examined, oldest first.
    recent: list[str] = field(default_factory=list)
    costs: list[Decimal] = field(default_factory=list)

    def found(self, are_fixed: bool) -> list[str]:
        distinct = list(dict.fromkeys(self.recent))
        return distinct if are_fixed or (len(distinct), len(self.recent)) == (1, IN_A_ROW) else []

    def cost(self) -> Decimal | None:
        return median_low(self.costs) if self.costs else None

    def admit(self, accounts: Iterable[str]) -> None:
        self.known = list(dict.fromkeys([*self.known, *accounts]))[-_MAX_KNOWN:]

    def absorb(self, updates: Sequence[SeenUpdate], facts: OracleFacts) -> list[SeenUpdate]:
        """Returns the first update of each stranger."""
        strangers, is_learning = [], not self.known
        for update in updates:
            if facts.has_fixed_senders and update.sender not in self.known:
                self.admit([update.sender])
                if update.is_news and not is_learning:
                    strangers.append(update)
                    # The old key may have been retired and emptied, which is no LOW_GAS.
                    self.recent = []
            self.recent = [*self.recent, update.sender][-IN_A_ROW:]
            if update.cost is not None and update.sender in (facts.relayers or self.recent):
                self.costs = [*self.costs, update.cost][-_COSTS_KEPT:]
        return strangers
