"""Numbers and times as people read them."""

from datetime import UTC, datetime
from decimal import Decimal
from urllib.parse import quote

_LAST_DATE = 253402300799


def timestamp(time: float) -> str:
    if not 0 <= time <= _LAST_DATE:
        return str(int(time))
    return datetime.fromtimestamp(int(time), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def duration(seconds: float) -> str:
    """The two largest units, as in `1h 12m`."""
    if seconds < 0:
        return "-" + duration(-seconds)
    rest = int(seconds)
    parts: list[tuple[int, str]] = []
    for unit, size in (("d", 86400), ("h", 3600), ("m", 60), ("s", 1)):
        count, rest = divmod(rest, size)
        if count or parts:
            parts.append((count, unit))
    return " ".join(f"{count}{unit}" for count, unit in parts[:2] if count) or "0s"


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].rstrip('.')}."


def exact(number: Decimal) -> str:
    """Every digit, with no exponent and no trailing zeros."""
    text = f"{number:f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def price(number: Decimal) -> str:
    return exact(Decimal(f"{number:.9g}"))


def percent(ratio: Decimal, beside: Decimal | None = None) -> str:
    """Three digits, or as many as tell it from `beside`, so that no breach reads as its limit."""
    digits = 3
    if beside is not None:
        telling = (n for n in range(3, 10) if f"{ratio:.{n - 1}e}" != f"{beside:.{n - 1}e}")
        digits = next(telling, digits)
    return exact(Decimal(f"{ratio * 100:.{digits}g}")) + "%"


def bps(ratio: Decimal) -> str:
    return exact(Decimal(f"{ratio * 10000:.1f}")) + " bps"


def feed_page(subject: str) -> str:
    """Its address, relative to the status page's."""
    return f"feed?subject={quote(subject, safe=':/')}"
