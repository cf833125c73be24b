"""What a venue is, and the pieces that its adapter is made of."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

from ..core.observations import Quote
from ..redact import outside_text
from .settings import FetchedSource, VenueSource

_MAX_EXPONENT = 60
_SEPARATORS = re.compile(r"[^A-Z0-9]")


class BadQuote(Exception):
    """The reply has no usable price for one symbol."""


class Address(NamedTuple):
    """Sources with the same address share requests and a rate limit."""

    base_url: str
    headers: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True, kw_only=True)
class Venue:
    base_url: str
    # The path and query that ask for these symbols.
    path: Callable[[Sequence[str]], str]
    # Runs once for each reply, so that `quote` finds its symbol without a search.
    index: Callable[[Any], Any] = lambda body: body
    # One source's quote from the indexed reply, given the time it arrived. Raises BadQuote.
    quote: Callable[[Any, Any, float], Quote]
    # The error in a body, for a venue that sends errors with HTTP 200.
    error: Callable[[Any], object] = lambda body: None
    # The most symbols in one request, and the fewest seconds between two requests.
    batch: int = 1
    gap: float = 0
    poll: float = 15
    max_age: float = 120
    key_header: Callable[[str, str], tuple[str, str]] | None = None
    needs_key: bool = False
    independent: bool = True
    settings: type[FetchedSource] = VenueSource

    def locate(self, source: Any) -> tuple[Address, str]:
        """Where to ask, and for which symbol."""
        base_url = (source.base_url or self.base_url).rstrip("/")
        keyed = self.key_header and source.api_key
        headers = (self.key_header(base_url, source.api_key),) if keyed and self.key_header else ()
        return Address(base_url, headers), source.symbol


def dig(value: Any, path: str) -> Any:
    """Follows `data.0.price` or `data[0].price`. None where it leads nowhere."""
    for key, position in _steps(path):
        if isinstance(value, dict):
            value = value.get(key)
        elif isinstance(value, list) and position is not None:
            value = value[position] if -len(value) <= position < len(value) else None
        else:
            return None
    return value


# Paths come from the rules and the adapters, never from a reply.
@cache
def _steps(path: str) -> tuple[tuple[str, int | None], ...]:
    keys = filter(None, re.split(r"[.\[\]]", path.removeprefix("$.")))
    return tuple((key, int(key) if re.fullmatch(r"-?[0-9]{1,9}", key) else None) for key in keys)


def number(value: Any, what: str = "price") -> Decimal:
    if value is None:
        raise BadQuote(f"the reply has no {what}")
    try:
        parsed = Decimal(str(value))
        if parsed.is_finite() and abs(parsed.adjusted()) <= _MAX_EXPONENT:
            return parsed
    except ArithmeticError:
        pass
    raise BadQuote(f"the {what} is not a number: {outside_text(value, 40)}")


def optional_number(value: Any, what: str) -> Decimal | None:
    return None if value in (None, "") else number(value, what)


def moment(value: Any) -> float:
    """Unix time in seconds down to nanoseconds, or ISO 8601."""
    if isinstance(value, str) and "-" in value:
        try:
            parsed = datetime.fromisoformat(value)
            return parsed.replace(tzinfo=parsed.tzinfo or UTC).timestamp()
        except (ValueError, OverflowError):
            raise BadQuote(f"the time is not readable: {outside_text(value, 40)}") from None
    seconds = float(number(value, "time"))
    while seconds > 1e11:
        seconds /= 1000
    return seconds


def plain(symbol: object) -> str:
    """A symbol without case or separators, for matching a venue's own spelling of it."""
    text = str(symbol).upper()
    return text if text.isalnum() else _SEPARATORS.sub("", text)
