"""Any URL that answers with JSON."""

from typing import Any

from ..config.section import setting
from ..config.values import Headers, Name, Url
from ..core.observations import Quote
from ..redact import host_of
from .settings import FetchedSource
from .venue import Address, Venue, dig, moment, number, optional_number


class HttpSource(FetchedSource):
    url: Url = setting(..., "The address to GET.")
    price: Name = setting(..., "The path to the price, such as `data.0.price`.")
    time: Name | None = setting(
        None, "The path to its time, Unix or ISO 8601. Without it a frozen price looks fresh."
    )
    volume: Name | None = setting(None, "The path to its 24 h volume.")
    headers: Headers = setting({}, "Request headers.")

    def label(self) -> str:
        return f"http:{host_of(self.url)}"


class _Http(Venue):
    def locate(self, source: HttpSource) -> tuple[Address, str]:
        return Address(source.url, tuple(source.headers.items())), ""


def _quote(body: Any, source: HttpSource, now: float) -> Quote:
    return Quote(
        number(dig(body, source.price), f"price at `{source.price}`"),
        moment(dig(body, source.time)) if source.time else now,
        optional_number(dig(body, source.volume), "volume") if source.volume else None,
    )


HTTP = _Http(base_url="", path=lambda symbols: "", quote=_quote, settings=HttpSource)
