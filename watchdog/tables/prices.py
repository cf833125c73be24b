"""Reads a column of prices, exactly, however they are punctuated."""

import re
from collections.abc import Sequence
from decimal import Decimal

from .packed import Texts
from .source import Source, quoted

MAX_EXPONENT = 40

_PLAIN = re.compile(r"-?[0-9]{1,40}(?:\.[0-9]{1,40})?")
_HEX = re.compile(r"0x[0-9a-fA-F]{1,64}")
# U+FFFD is what is left of a currency sign or a no-break space from a legacy code page.
_SIGN = r"[A-Z]{0,3}[$¢-¥\u20a0-\u20bfΞ\ufffd]|[A-Z]{3,4}"
_CURRENCY = re.compile(rf"^([-+(]?)\s*(?:{_SIGN})\s*|\s*(?:{_SIGN})(\)?)$")
_SPACING = re.compile(r"(?<=\d)[\s'’_\ufffd](?=\d{3}(?!\d))")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[-+]?(?=[.,]?\d)(\d*|[1-9]\d{{0,2}}([{group}]\d\d)*([{group}]\d{{3}})+)"
        rf"([{mark}]\d*)?([eE][-+]?\d{{1,4}})?"
    )
    for mark, group in (".,", ",.")
}


def read_prices(
    cells: Sequence[str], lines: Sequence[int], separator: str, source: Source
) -> Sequence[str]:
    """Each in a form that `Decimal` reads."""
    plain = all(map(_PLAIN.fullmatch, cells))
    texts = cells if plain else Texts(map(_bare, cells))
    mark = source.layout.decimal_mark or _decimal_mark(texts, lines, separator, source)
    if plain and mark == ".":
        return cells
    prices = Texts()
    for cell, text, line in zip(cells, texts, lines, strict=True):
        price = _number(text, mark)
        if price is None:
            raise source.error(_why_unreadable(cell, mark, source), line)
        if abs(price.adjusted()) > MAX_EXPONENT:
            raise source.error(f"the price {quoted(cell)} is absurdly large or small", line)
        prices.append(str(price))
    return prices


def as_number(cell: str, mark: str) -> Decimal | None:
    return _number(_bare(cell), mark)


def is_number(cell: str) -> bool:
    return any(as_number(cell, mark) is not None for mark in ".,")


def could_be_price(cell: str) -> bool:
    """Hashes and addresses are numbers too, but far too large."""
    numbers = (as_number(cell, mark) for mark in ".,")
    return any(number is not None and number.adjusted() <= MAX_EXPONENT for number in numbers)


def _bare(cell: str) -> str:
    """Without currency, spacing and accountants' brackets."""
    if _HEX.fullmatch(cell):
        return str(int(cell, 16))
    text = _SPACING.sub("", _CURRENCY.sub(r"\1\2", cell.replace("−", "-")))
    return f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text


def _number(text: str, mark: str) -> Decimal | None:
    if not _WRITTEN_WITH[mark].fullmatch(text):
        return None
    return Decimal(
        text.replace(",", "") if mark == "." else text.replace(".", "").replace(",", ".")
    )


def _decimal_mark(
    texts: Sequence[str], lines: Sequence[int], separator: str, source: Source
) -> str:
    """The first price that can be read only one way decides for the column."""
    for text in texts:
        if "." in text or "," in text:
            marks = [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(text)]
            if len(marks) == 1:
                return marks[0]
    # A point groups thousands only where the comma is the decimal mark, and semicolons separate.
    for text, line in zip(texts, lines, strict=True):
        if ("," in text or separator == ";") and _EITHER_WAY.fullmatch(text):
            flag = source.flag("decimal-mark")
            raise source.error(
                f"the price {quoted(text)} could be {text.replace(',', '.')} or "
                f"{re.sub('[.,]', '', text)}; say which with {flag} . or {flag} ,",
                line,
            )
    return "."


def _why_unreadable(cell: str, mark: str, source: Source) -> str:
    if not is_number(cell):
        return (
            f"the price {quoted(cell)} is not a finite number; "
            f"correct it, or choose another column with {source.flag('price-column')}"
        )
    return (
        f"the price {quoted(cell)} does not fit the column's decimal mark {mark!r}; "
        f"correct it, or set {source.flag('decimal-mark')}"
    )
