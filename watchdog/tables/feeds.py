"""Notices a file that holds several feeds, since merging them would hide one's stall."""

import re
from array import array
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from shlex import quote
from statistics import median
from typing import NamedTuple

from . import names
from .ordering import is_round_number
from .prices import is_number
from .source import Source, listed, quoted
from .table import NULLS, PADDING, Table

# A column with over `_FEW` values is a measurement. One whose name says feeds may have `_MANY`.
_FEW, _MANY = 100, 20_000
_EVIDENCE_ROWS = 20_000
_NO_COLUMN = -1
# An aggregator's successor runs beside it for at most this share of either's time.
_HANDOVER = 0.1
_FRACTION = re.compile(r"-?\d*[.,]\d+")
_ADDRESS = re.compile(r"0x[0-9a-f]{40}")
_FEED_VALUE = re.compile(
    r"0x[0-9a-f]{40}([0-9a-f]{24})?|[a-z][a-z0-9]{1,9} ?[/_-]? ?(usd[tc]?|eur|eth|btc)"
    r"|ethereum|mainnet|arbitrum|optimism|base|polygon|avalanche|bnb|bsc|gnosis|solana"
)


class Labels:
    """The cells of a column that may tell feeds apart, as a small number for each row."""

    def __init__(self, column: int, name: str) -> None:
        self.column, self.name = column, name
        self.codes = array("H")
        # Code 0 is for rows that have no label.
        self.values = [""]
        self._most = _MANY if names.names_a_feed(name) else _FEW
        self._known = dict.fromkeys(NULLS, 0)

    def add(self, cell: str) -> bool:
        """False once the column has shown too many values to be a label."""
        code = self._known.get(cell)
        if code is None:
            value = cell.strip(PADDING)
            code = self._known[cell] = self._known.setdefault(value.casefold(), len(self.values))
            if code == len(self.values):
                self.values.append(value)
        self.codes.append(code)
        return code <= self._most


class _Span(NamedTuple):
    first: float
    last: float
    code: int


def label_columns(table: Table, taken: set[int | None]) -> list[Labels]:
    return [
        Labels(i, name)
        for i, name in enumerate(table.names)
        if i not in taken and not names.describes_a_row(name)
    ]


def phases_of(rounds: Sequence[str]) -> Labels | None:
    """A Chainlink proxy keeps the phase in the top bits of its round ids."""
    phases = Labels(_NO_COLUMN, "phase")
    for cell in rounds:
        if not (is_round_number(cell) and phases.add(str(int(cell) >> 64))):
            return None
    return phases


def note_mixed_rounds(rows: Sequence[int], rounds: Sequence[str], source: Source) -> None:
    """Shows feeds that no column tells apart, since one feed's round numbers only rise."""
    cells = (rounds[row] for row in rows[:_EVIDENCE_ROWS]) if rounds else ()
    numbers = [int(cell) for cell in cells if is_round_number(cell)]
    # Each new aggregator starts again from 1.
    if (falls := sum(new < old for old, new in pairwise(numbers))) > max(3, len(numbers) / 100):
        source.notices.append(
            f"the round numbers go back {falls} times, so the file probably mixes feeds, "
            "which would hide one's stall; export each by itself"
        )


def one_feed(
    rows: Sequence[int],
    times: Sequence[float],
    prices: Sequence[str],
    columns: list[Labels],
    source: Source,
) -> Sequence[int]:
    """Of `rows`, in time order, those of the file's one feed. Several side by side are refused.

    Labels that follow one another, as after a renaming, are one feed.
    """
    for labels in sorted(columns, key=lambda each: not names.names_a_feed(each.name)):
        spans = _spans(rows, times, labels) if len(labels.values) > 2 else []
        if all(earlier.last < later.first for earlier, later in pairwise(spans)):
            continue
        values = [labels.values[span.code] for span in spans]
        name = labels.name or str(labels.column + 1)
        mixed = f"rows of {labels.name or 'column ' + name} {listed(map(quoted, values), 8)}"
        choice = quote(f"{name}={values[-1]}")
        keep_one = f"keep one, as with {source.flag('where')} {choice}"
        repeats = len(rows) >= 1.5 * len(values)
        if names.is_phase(labels.name) or _is_handover(spans, values):
            kept = _until_replaced(rows, times, labels, spans)
            remedy = "" if labels.column == _NO_COLUMN else f"; or {keep_one}"
            source.notices.append(
                f"{mixed} overlap in time, so each counts until the next begins, which left out "
                f"{len(rows) - len(kept)} of the rows{remedy}"
            )
            rows = kept
        elif (
            (names.names_a_feed(labels.name) and not any(map(_FRACTION.fullmatch, values)))
            or (repeats and all(_FEED_VALUE.fullmatch(value.casefold()) for value in values))
            or _behave_as_feeds(rows[:_EVIDENCE_ROWS], times, prices, labels)
        ):
            raise source.error(
                f"{mixed} overlap in time; {keep_one}, or give "
                f"{source.flag('where')} '{name}=*' if they are one feed"
            )
        elif repeats and not any(map(is_number, values)):
            source.notices.append(f"{mixed} are taken as one feed; if they are not, {keep_one}")
    return rows


def _spans(rows: Sequence[int], times: Sequence[float], labels: Labels) -> list[_Span]:
    last = {labels.codes[row]: row for row in rows}
    first = {labels.codes[row]: row for row in reversed(rows)}
    return sorted(_Span(times[first[code]], times[last[code]], code) for code in last if code)


def _is_handover(spans: list[_Span], values: list[str]) -> bool:
    return all(_ADDRESS.fullmatch(value.casefold()) for value in values) and all(
        old.last - new.first < _HANDOVER * min(old.last - old.first, new.last - new.first)
        for old, new in pairwise(spans)
    )


def _until_replaced(
    rows: Sequence[int], times: Sequence[float], labels: Labels, spans: list[_Span]
) -> Sequence[int]:
    """A replaced aggregator often runs on, though no consumer reads it any more."""
    ends = {old.code: new.first for old, new in pairwise(spans)}
    return array("I", (i for i in rows if times[i] < ends.get(labels.codes[i], float("inf"))))


def _behave_as_feeds(
    rows: Sequence[int], times: Sequence[float], prices: Sequence[str], labels: Labels
) -> bool:
    """Labels are feeds if they share their times, or each keeps its own price or its own beat."""
    groups: dict[int, list[int]] = defaultdict(list)
    for row in rows:
        groups[labels.codes[row]].append(row)
    groups.pop(0, None)
    if len(groups) < 2 or median(map(len, groups.values())) < 3:
        return False
    across = [(a, b) for a, b in pairwise(rows) if labels.codes[a] != labels.codes[b]]
    within = [pair for group in groups.values() for pair in pairwise(group)]

    def move(pairs: list[tuple[int, int]]) -> float:
        values = ((float(prices[a]), float(prices[b])) for a, b in pairs)
        return median(abs(a - b) / (max(abs(a), abs(b)) or 1) for a, b in values)

    def is_regular(group: list[int]) -> bool:
        gaps = [times[b] - times[a] for a, b in pairwise(group)]
        usual = median(gaps or [0])
        return usual > 0 and sum(abs(gap - usual) <= usual / 4 for gap in gaps) >= 0.8 * len(gaps)

    if len(across) >= len(within) / 4 and move(across) > max(0.05, 10 * move(within)):
        return True
    if any(map(is_number, labels.values)):
        return False
    # A label that lasts for runs of rows, such as a trading session, is regular too.
    interleaved = len(across) >= min(map(len, groups.values()))
    return interleaved and (
        sum(times[a] == times[b] for a, b in across) >= 0.4 * len(across)
        or (len(groups) <= 6 and all(map(is_regular, groups.values())))
    )
