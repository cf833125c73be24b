"""Sequences that hold a million rows in tens of megabytes, where lists would take hundreds."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import MAX_PREC, Context, Decimal
from itertools import pairwise, starmap
from typing import Any

from ..core.observations import Update

_EXACT = Context(prec=MAX_PREC)


class Texts(Sequence[str]):
    """Strings stored end to end. It can be indexed from 0, but not sliced."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self._bytes, self._ends = bytearray(), array("I", [0])
        for text in texts:
            self.append(text)

    def append(self, text: str) -> None:
        self._bytes += text.encode(errors="replace")
        self._ends.append(len(self._bytes))

    def __len__(self) -> int:
        return len(self._ends) - 1

    def __getitem__(self, index: Any) -> Any:
        return self._bytes[self._ends[index] : self._ends[index + 1]].decode()

    def __iter__(self) -> Iterator[str]:
        pieces = map(self._bytes.__getitem__, starmap(slice, pairwise(self._ends)))
        return map(bytearray.decode, pieces)


@dataclass(frozen=True)
class Updates(Sequence[Update]):
    """A view of a file's rows that makes each update when it is asked for."""

    times: Sequence[float]
    prices: Sequence[str]
    # The rows shown, in their order.
    rows: Sequence[int]
    decimals: int = 0
    delay: float = 0

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return replace(self, rows=self.rows[index])
        return self._update(self.rows[index])

    def __iter__(self) -> Iterator[Update]:
        return map(self._update, self.rows)

    def _update(self, row: int) -> Update:
        price = Decimal(self.prices[row])
        if self.decimals:
            price = price.scaleb(-self.decimals, _EXACT)
        return Update(self.times[row] + self.delay, price)
