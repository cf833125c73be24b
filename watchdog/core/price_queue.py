"""One feed's new prices, each kept until there is a quote to judge it by."""

from collections.abc import Iterable, Sequence
from math import inf

from .alerts import Health, Kind, Severity, Verdict
from .checks.arrival import Finding, arrival
from .checks.cache import counted
from .checks.evidence import Evidence
from .checks.gap import FRESH_SECONDS, is_within
from .memory import Served, is_news
from .stream import MIN_KEPT, trim
from .trail import Bounds


class PriceQueue:
    """The only writer of a memory's `repeats` and `missed_market`."""

    def __init__(self, stream: Sequence[Served] = ()) -> None:
        self.waiting = [served for served in stream if served.waiting_since is not None]
        # Whether a JUMP is waiting for a quote.
        self.is_urgent = False
        # The chain time at which the first wait ends.
        self.due = inf
        # The lowest and the highest price in the stream.
        self.recent = _range_of(stream)
        self._trim_at = 0

    def add(self, news: Iterable[Served], evidence: Evidence) -> None:
        rule, memory = evidence.rule, evidence.memory
        for served in news:
            low, high = self.recent or (served.price, served.price)
            if not low < served.price < high:
                self.recent = Bounds(min(low, served.price), max(high, served.price))
            if is_news(served.appeared, evidence.chain_time) and served.waiting_since is None:
                served.waiting_since = evidence.chain_time
                self.waiting.append(served)
            if rule.reference and rule.deviation and not (rule.constant or evidence.reading.live):
                run = counted(evidence, served)
                # A log that is read after a later poll can lengthen the run, but not end it.
                if run.count > 1 or served is memory.updates[-1]:
                    memory.repeats = run

    def judge(self, evidence: Evidence) -> list[tuple[Kind, Verdict]]:
        """The faults of the prices whose wait is over."""
        memory, faults = evidence.memory, []
        waiting, self.waiting, self.is_urgent, self.due = self.waiting, [], False, inf
        for position, served in _positions(waiting, memory.updates):
            finding = arrival(evidence, position)
            found = [fault for fault in finding.faults if fault[1].health is Health.FAILING]
            if self.is_urgent and found and all(v.severity is Severity.WARNING for _, v in found):
                # The way back from a spike is not told ahead of the spike.
                self.waiting.append(served)
                continue
            faults += found
            served.is_jump_told |= any(kind is Kind.JUMP for kind, _ in found)
            if finding.wait_until is None:
                served.waiting_since = None
                _note_landing(evidence, position, finding)
            else:
                self.waiting.append(served)
                self.is_urgent |= finding.is_urgent
                self.due = min(self.due, finding.wait_until)
        price, market = evidence.price, evidence.market_price() if memory.missed_market else None
        if price and market and is_within(price, market, evidence.rule.band):
            memory.missed_market = None
        return faults

    def pass_standing(self) -> None:
        """In place of `judge`, for a feed that is calm."""
        if self.waiting:
            self.waiting.pop().waiting_since = None

    def trim(self, evidence: Evidence) -> None:
        """Call it after new prices have been judged."""
        if len(stream := evidence.memory.updates) > self._trim_at:
            trim(stream, evidence.rule.jump.window, evidence.logs_through)
            self._trim_at, self.recent = len(stream) + MIN_KEPT, _range_of(stream)


def _range_of(stream: Sequence[Served]) -> Bounds | None:
    prices = [served.price for served in stream]
    return Bounds(min(prices), max(prices)) if prices else None


def _positions(wanted: list[Served], stream: list[Served]) -> list[tuple[int, Served]]:
    found, left = [], set(wanted)
    for position in range(len(stream) - 1, -1, -1):
        if not left:
            break
        if stream[position] in left:
            left.remove(stream[position])
            found.append((position, stream[position]))
    return found[::-1]


def _note_landing(evidence: Evidence, position: int, finding: Finding) -> None:
    memory, served = evidence.memory, evidence.memory.updates[position]
    # An old verdict must not replace that of a newer price which has been judged already.
    if evidence.reading.live or any(
        s.waiting_since is None for s in memory.updates[position + 1 :]
    ):
        return
    # With `deviation`, a price that was not seen to arrive may just as well be overdue.
    was_seen = position > 0 and served.appeared - served.time <= FRESH_SECONDS
    has_missed = finding.has_missed and (was_seen or not evidence.rule.deviation)
    memory.missed_market = finding.market if has_missed else None
