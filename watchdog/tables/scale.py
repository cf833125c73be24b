"""Tells prices from the raw integers that contracts answer with."""

import re
from array import array
from collections.abc import Sequence
from decimal import Decimal
from statistics import median_low
from typing import TypeVar

from . import names
from .rows import Cells
from .source import Source, listed, quoted

# From here up a whole number is likelier a raw on-chain value than a price.
_SUSPICIOUSLY_LARGE = 500_000
_SAMPLE = 101
_SCALE = re.compile(r"-?\d\d?(\.0)?")
_Item = TypeVar("_Item")


def check_scale(prices: Sequence[str], cells: Cells, source: Source, is_scaled: bool) -> bool:
    """Refuses decimals that are missing or out of place. True if the prices may yet be raw."""
    decimals, peg, flag = source.layout.decimals, source.layout.peg, source.flag("decimals")
    if decimals == 0 or (is_scaled and decimals is None):
        return False
    numbers = enumerate(map(Decimal, prices))
    fraction = next((i for i, price in numbers if price != price.to_integral_value()), None)
    if decimals is not None:
        if fraction is not None:
            raise source.error(
                f"the price {quoted(cells.prices[fraction])} has a fraction, so it is already "
                f"scaled; leave out {flag} {decimals}",
                cells.lines[fraction],
            )
        _note_rounded(cells, source)
    if fraction is not None:
        return False

    stated = _stated_scale(cells, source)
    usual = median_low(map(Decimal, sampled(prices)))
    implied = implied_decimals(usual, peg) if peg else None
    if decimals is not None:
        if implied is not None and abs(implied - decimals) >= 2:
            source.notices.append(f"the prices are far from the peg; {flag} {implied} would fit it")
        return False
    if implied is not None and implied >= 2:
        raise source.error(unscaled(usual, f"the peg of {peg}", implied, flag))
    if stated and implied != 0:
        raise source.error(unscaled(usual, "its column of decimals", stated, flag))
    numbers = enumerate(map(Decimal, prices))
    large = next((i for i, price in numbers if abs(price) >= _SUSPICIOUSLY_LARGE), None)
    if large is not None and implied != 0:
        raise source.error(
            f"the prices are large integers such as {quoted(cells.prices[large])}, which look "
            f"unscaled; give the feed's decimals with {flag} (8 for most Chainlink USD "
            f"feeds), or {flag} 0 to take them as they are",
            cells.lines[large],
        )
    return True


def _note_rounded(cells: Cells, source: Source) -> None:
    rows = zip(cells.lines, cells.prices, strict=True)
    lines = array("I", (line for line, price in rows if "E+" in price))
    source.note_rows("a spreadsheet's scientific notation may have rounded {rows}", lines)


def _stated_scale(cells: Cells, source: Source) -> int:
    """From a column such as `decimals` or `expo`. It may be the token's, so it is not applied."""
    for labels in cells.labels:
        values = labels.values[1:]
        if names.is_scale(labels.name) and values and all(map(_SCALE.fullmatch, values)):
            if len(values) > 1:
                raise source.error(
                    f"the rows differ in {labels.name} ({listed(values)}), so no one scale fits; "
                    f"keep one, as with {source.flag('where')} {labels.name}={values[-1]}"
                )
            return abs(int(float(values[0])))
    return 0


def sampled(items: Sequence[_Item]) -> list[_Item]:
    """About a hundred, spread evenly."""
    return [items[i] for i in range(0, len(items), len(items) // _SAMPLE + 1)]


def implied_decimals(raw: Decimal, expected: Decimal) -> int | None:
    return round((raw / expected).log10()) if raw > 0 and expected > 0 else None


def unscaled(raw: Decimal, beside: str, decimals: int, flag: str) -> str:
    return (
        f"the prices are integers such as {raw:f}, which look unscaled beside {beside}; give the "
        f"feed's decimals, probably {flag} {decimals}, or {flag} 0 to take them as they are"
    )
