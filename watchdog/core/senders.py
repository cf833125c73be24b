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
_SENDERS_KEPT, _COSTS_KEPT, _ROUTES_KEPT = 10, 5, 4


@dataclass(slots=True)
class Senders:
    # Everyone who has been named as a relayer or seen to update, where senders are fixed.
    known: list[str] = field(default_factory=list)
    # The senders and the costs of the last updates that were examined, oldest first.
    recent: list[str] = field(default_factory=list)
    costs: list[Decimal] = field(default_factory=list)
    # See `Survey.least_cost`.
    least_cost: Decimal | None = None
    # The contracts that the relayers have called to update, such as a keeper or an old verifier.
    routes: list[str] = field(default_factory=list)

    def found(self, are_fixed: bool) -> list[str]:
        """The accounts that count as relayers where nothing names any."""
        last = self.recent[-IN_A_ROW:]
        distinct = list(dict.fromkeys(last))
        return distinct if are_fixed or (len(distinct), len(last)) == (1, IN_A_ROW) else []

    def vary(self) -> bool:
        return len(set(self.recent)) > 1

    def cost(self) -> Decimal | None:
        return median_low(self.costs) if self.costs else self.least_cost

    def admit(self, accounts: Iterable[str]) -> None:
        self.known = list(dict.fromkeys([*self.known, *accounts]))[-_MAX_KNOWN:]

    def absorb(self, updates: Sequence[SeenUpdate], facts: OracleFacts) -> list[SeenUpdate]:
        """Returns the first update of each stranger."""
        strangers, is_learning = [], not self.known
        for update in updates:
            if not (update.is_news or facts.has_fixed_senders):
                continue
            if facts.has_fixed_senders and update.sender not in self.known:
                self.admit([update.sender])
                if update.is_news and not is_learning:
                    strangers.append(update)
                    # The old key may have been retired and emptied, which is no LOW_GAS.
                    self.recent = []
            self.recent = [*self.recent, update.sender][-_SENDERS_KEPT:]
            if facts.relayers and update.sender not in facts.relayers:
                continue
            if update.cost is not None:
                self.costs = [*self.costs, update.cost][-_COSTS_KEPT:]
            if update.route and update.route not in self.routes:
                self.routes = [*self.routes, update.route][-_ROUTES_KEPT:]
        return strangers
