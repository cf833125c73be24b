"""The file that `cadence --save` writes. Its prices are scaled, however large and round."""

from collections.abc import Iterable

from ..core import words
from ..core.observations import Update
from .rows import Cells
from .table import Table

_HEADER = ["updated_at", "price"]


def as_csv(updates: Iterable[Update]) -> str:
    text = bytearray(f"{','.join(_HEADER)}\n".encode())
    for time, price in updates:
        digits = words.exact(price)
        text += f"{words.timestamp(time)},{digits}{'' if '.' in digits else '.0'}\n".encode()
    return text.decode()


def is_saved(table: Table, cells: Cells) -> bool:
    """Known by its header, the Z of its times and the point in every price."""
    return table.names == _HEADER and cells.times[0].endswith("Z") and "." in cells.prices[0]
