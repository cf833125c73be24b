"""One look at an oracle's relayers, in as few requests as the situation allows.

The log scan has already counted the updates. While the relayers' nonces rise by just that many,
nothing more is asked, bar an occasional receipt. More nonces than updates mean failed or unrelated
transactions, which are looked for in their blocks. More updates than nonces mean another sender.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import Any

from ...chains.abi import scaled
from ...chains.transactions import Inquiry
from ...core.oracle import OracleMonitor
from ...core.relayer import Look, Outcome, SeenUpdate, Survey
from ...core.senders import IN_A_ROW
from ...oracles.evm import EvmOracle
from ..update_logs import UpdateLog
from .examine import Examined, cost_of, examine
from .pending import Mempools

_MAX_EXAMINED = 8
_MAX_RECEIPTS = 32
# While the counts agree, one look in this many still reads receipts.
_VERIFY_EVERY = 10
# A transaction that rewrites one storage slot and logs it.
_LEAST_GAS = 28_000


class Surveyor:
    def __init__(
        self, oracle: EvmOracle[Any, Any], monitor: OracleMonitor, mempools: Mempools
    ) -> None:
        self._oracle = oracle
        self._monitor = monitor
        self._mempools = mempools
        self._looks = 0
        # The looks in a row at which the nonces rose by just the updates that were logged.
        self._agreeing = 0
        # Each relayer's balance at the last poll and at the last look.
        self._polled: dict[str, Decimal] = {}
        self._looked: dict[str, Decimal] = {}
        self._polled_block = 0
        # For each relayer, the blocks between two polls in which its balance fell.
        self._paid_in: dict[str, deque[range]] = defaultdict(lambda: deque(maxlen=_MAX_RECEIPTS))

    def note_poll(self, block: int) -> None:
        balances = dict(self._monitor.facts.balances)
        for address, balance in balances.items():
            if balance < self._polled.get(address, 0):
                self._paid_in[address].append(range(self._polled_block + 1, block + 1))
        self._polled, self._polled_block = balances, block

    def last_paid_after(self, address: str) -> int:
        """The block after which its balance last fell, or -1."""
        paid_in = self._paid_in.get(address)
        return paid_in[-1].start - 1 if paid_in else -1

    async def survey(
        self, inquiry: Inquiry, block: int, logged: Sequence[UpdateLog], overdue: Collection[str]
    ) -> Survey:
        """`logged` are the updates since the last survey, up to `block`. Raises NodeError."""
        monitor, balances = self._monitor, self._polled
        known, is_fixed = monitor.memory.relayers, monitor.facts.has_fixed_senders
        looks = {
            address: await self._read_nonce(inquiry, address, block, bool(logged or overdue))
            for address in monitor.relayers()
        }
        rises = {a: max(0, look.nonce - known[a].nonce) for a, look in looks.items() if a in known}
        since = min((relayer.block for relayer in known.values()), default=0)
        # A log may be served late, after the look that counted its transaction.
        sent, updates = sum(rises.values()), sum(update.block > since for update in logged)
        if not self._oracle.logs_updates and self._has_update_after(since):
            updates = sent
        agrees = sent == updates if is_fixed else sent <= updates
        is_trusted = agrees and self._agreeing % _VERIFY_EVERY > 0
        has_surplus = sum(update.is_news for update in logged) > sent
        seen = await self._senders(inquiry, logged, has_surplus, is_trusted)
        by_others = sum(update.sender not in looks for update in seen) if is_fixed else 0
        # The relayers' transactions that brought no update.
        unexplained = max(0, sent - updates + by_others)
        examined: list[Examined] = []
        for address, look in looks.items():
            # The newest is examined at the first look, and where no receipt has vouched for it.
            wants_newest = bool(overdue) or address not in known or not (is_trusted or is_fixed)
            found = await self._examine_newest(
                inquiry, address, look, unexplained, wants_newest, overdue
            )
            if overdue or (look.pool is None and not rises.get(address)):
                waiting, pool = await self._mempools.holding_up(
                    inquiry, self._oracle, address, look.nonce
                )
                look = look._replace(waiting=waiting, pool=pool)
            looks[address] = _with_findings(look, found, rises.get(address, 0), unexplained)
            unexplained = max(0, unexplained - _failed_or_unrelated(found))
            examined += found
        self._looks, self._looked = self._looks + 1, balances
        is_clean = updates and agrees and not by_others and not _failed_or_unrelated(examined)
        self._agreeing = self._agreeing + 1 if is_clean else 0
        return await self._conclude(inquiry, looks, logged, seen, examined)

    async def _read_nonce(self, inquiry: Inquiry, address: str, block: int, is_busy: bool) -> Look:
        """One request while all is well. `pool` is set if that showed that nothing waits."""
        known, balance = self._monitor.memory.relayers.get(address), self._polled.get(address)
        if known and not known.waiting and balance == self._looked.get(address):
            # `pending` does not count a transaction behind a nonce gap, so the two take turns.
            is_pools_turn = self._looks % 2 and not is_busy
            listed = await self._mempools.listed(inquiry, address) if is_pools_turn else None
            if listed == []:
                return Look(known.nonce, known.block, pool=known.pool)
            if listed is None and await inquiry.nonce(address, "pending") == known.nonce:
                return Look(known.nonce, block, pool=known.pool)
        return Look(await inquiry.nonce(address, block), block)

    def _has_update_after(self, since: int) -> bool:
        newest = (served for feed in self._monitor.feeds for served in feed.memory.updates[-1:])
        return any(served.block > since for served in newest)

    async def _senders(
        self, inquiry: Inquiry, logged: Sequence[UpdateLog], has_surplus: bool, is_trusted: bool
    ) -> list[SeenUpdate]:
        """Who sent the newest updates, oldest first. `has_surplus`: more updates than nonces."""
        facts = self._monitor.facts
        last = self._monitor.memory.senders.recent[-IN_A_ROW:]
        if is_trusted and (facts.relayers or len(set(last)) == 1) and not has_surplus:
            return []
        if facts.relayers and not facts.has_fixed_senders:
            return []
        seen: list[SeenUpdate] = []
        limit = _MAX_RECEIPTS if facts.has_fixed_senders and has_surplus else IN_A_ROW
        for update in [one for one in logged if one.is_news or not facts.relayers][::-1][:limit]:
            # If this fails it is not asked for again: a reorganisation may have removed it.
            was_tried, update.was_tried = update.was_tried, True
            if was_tried:
                continue
            receipt = await inquiry.receipt(update.transaction)
            update.was_tried = False
            # A relayer that is a contract is called by accounts of its own.
            sender = receipt.to if receipt.to in facts.relayers else receipt.sender
            cost = cost_of(receipt)
            seen.insert(0, SeenUpdate(sender, update.transaction, cost, update.is_news, receipt.to))
            # Where senders rotate, as Chainlink's do, two receipts show that there is no relayer.
            if not facts.has_fixed_senders and sender != seen[-1].sender:
                break
        return [update for update in seen if update.sender]

    async def _examine_newest(
        self,
        inquiry: Inquiry,
        address: str,
        look: Look,
        unexplained: int,
        wants_newest: bool,
        overdue: Collection[str],
    ) -> list[Examined]:
        """The relayer's newest transactions, newest first, until the unexplained are found."""
        known, found = self._monitor.memory.relayers.get(address), list[Examined]()
        if not (unexplained or wants_newest):
            return found
        nonces = range(known.nonce if known else 0, look.nonce)[-_MAX_EXAMINED:]
        blocks = range(known.block + 1 if known else 1, look.block + 1)
        routes = self._monitor.memory.senders.routes
        async for sent in inquiry.mined(address, nonces, blocks, list(self._paid_in[address])):
            found.append(await examine(inquiry, self._oracle, sent, overdue, routes))
            if _failed_or_unrelated(found) >= unexplained and not found[-1].failure:
                break
        return found

    async def _conclude(
        self,
        inquiry: Inquiry,
        looks: dict[str, Look],
        logged: Sequence[UpdateLog],
        seen: list[SeenUpdate],
        examined: list[Examined],
    ) -> Survey:
        landed = {subject: update.block for update in logged for subject in update.subjects}
        receipts, by_relayers = {update.transaction for update in seen}, []
        for sent, outcome, updated, cost, _ in reversed(examined):
            landed |= {subject: max(sent.block, landed.get(subject, 0)) for subject in updated}
            if outcome is Outcome.UPDATED and sent.hash not in receipts:
                by_relayers.append(SeenUpdate(sent.sender, sent.hash, cost, route=sent.to))
        least_cost = None
        if looks and self._looks % _VERIFY_EVERY == 1 and not self._monitor.memory.senders.costs:
            least_cost = scaled(_LEAST_GAS * (await inquiry.gas_price() or 0), -18)
        return Survey(looks, by_relayers + seen, landed, least_cost)


def _failed_or_unrelated(examined: Sequence[Examined]) -> int:
    return sum(one.outcome is not Outcome.UPDATED for one in examined)


def _with_findings(look: Look, found: Sequence[Examined], sent: int, unexplained: int) -> Look:
    """Of the `sent` that were not examined, those still unexplained do not count as updates."""
    outcomes = Counter(one.outcome for one in found[:sent])
    rest = sent - outcomes.total()
    unexamined = min(rest, max(0, unexplained - _failed_or_unrelated(found)))
    outcomes += Counter({Outcome.UNEXAMINED: unexamined, Outcome.UPDATED: rest - unexamined})
    failures = [one.failure for one in reversed(found) if one.failure]
    return look._replace(outcomes=outcomes, failures=failures)
