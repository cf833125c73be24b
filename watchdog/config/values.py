"""The kinds of value that rules hold. Every YAML scalar arrives here as the text it was typed."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, WithJsonSchema

from .. import redact
from ..core import words
from .environment import refuse_comment

_NUMBER = r"(?:\d{1,30}(?:\.\d{0,30})?|\.\d{1,30})"
_MILLISECONDS = {"ms": 1, "s": 1000, "m": 60_000, "h": 3_600_000, "d": 86_400_000, "w": 604_800_000}
_DURATION_PART = re.compile(rf"({_NUMBER})(ms|s|m|h|d|w)")
_MAX_DURATION = 3650 * 86400
# Thousands of feeds have the same few thresholds, so sharing them saves memory.
_shared = lru_cache(256)(Decimal)


def parse_duration(value: object) -> float:
    text = re.sub(r"\s+", "", _scalar(value)).lower()
    if re.fullmatch(_NUMBER, text):
        text += "s"
    if not text or _DURATION_PART.sub("", text):
        raise ValueError(f"{value!r} is not a duration such as 90s, 15m or 1h30m")
    parts = _DURATION_PART.findall(text)
    seconds = sum(Decimal(count) * _MILLISECONDS[unit] for count, unit in parts) / 1000
    if seconds > _MAX_DURATION:
        raise ValueError(f"{value!r} is over ten years")
    return float(seconds)


def parse_ratio(value: object, *, signed: bool = False) -> Decimal:
    text = re.sub(r"\s+", "", _scalar(value)).lower()
    match = re.fullmatch(rf"({'-?' if signed else ''}{_NUMBER})(%|bps?)?", text)
    if not match:
        raise ValueError(f"{value!r} is not a ratio such as 0.5% or 50bps")
    number = Decimal(match[1])
    if number and not match[2]:
        raise ValueError(
            f"{text} needs a unit: write {text}% if it is a percentage, "
            f"or {words.exact(number * 100)}% if it is a fraction"
        )
    return _shared(str(number / (100 if match[2] == "%" else 10000)))


def parse_number(value: object) -> Decimal:
    text = _scalar(value).replace("_", "")
    if not re.fullmatch(rf"{_NUMBER}(?:[eE][-+]?\d\d?)?", text):
        raise ValueError(f"{value!r} is not a number such as 1 or 0.25")
    return _shared(text)


def _scalar(value: object) -> str:
    if value is None or isinstance(value, dict | list):
        raise ValueError("needs a single value")
    return str(value).strip()


def _positive(value: Any) -> Any:
    if value <= 0:
        raise ValueError("must be above zero")
    return value


def hex_of(length: int, what: str) -> Callable[[object], str]:
    def parse(value: object) -> str:
        digits = _scalar(value).lower().removeprefix("0x")
        if not re.fullmatch(r"[0-9a-f]*", digits):
            raise ValueError(f"{value!r} is not {what}: it has characters that are not hex")
        if len(digits) != length:
            raise ValueError(f"{value!r} is not {what}: {len(digits)} hex digits, not {length}")
        return "0x" + digits

    return parse


def url_of(*schemes: str) -> Callable[[object], str]:
    def parse(value: object) -> str:
        url = redact.register_url(refuse_comment(_scalar(value)))
        try:
            parts = urlsplit(url)
            usable = parts.scheme in schemes and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if re.search(r",\s*(http|ws)s?://", url):
            raise ValueError("holds several URLs; write them as a list")
        if not usable or re.search(r"\s", url):
            # The value may hold a key, so it is not repeated.
            found = "is not a URL" if url else "is empty, not a URL"
            raise ValueError(f"{found} that starts with {' or '.join(f'{s}://' for s in schemes)}")
        return url

    return parse


def parse_name(value: object) -> str:
    text = _scalar(value)
    if not 0 < len(text) <= 120 or redact.printable(text) != text:
        raise ValueError(f"{text!r} is not a name of 1 to 120 printable characters")
    return text


def _secret(value: object) -> str:
    text = redact.register(refuse_comment(_scalar(value)))
    if not (text.isascii() and text.isprintable()):
        raise ValueError("holds characters that no key has; copy it again")
    return text


def _headers(headers: dict[str, str]) -> dict[str, str]:
    for name in headers:
        if not re.fullmatch(r"[\w!#$%&'*+.^`|~-]+", name, re.ASCII):
            # A whole header may have been typed as the name, so it is not repeated.
            raise ValueError("a header's name has no spaces or colons; write `X-Api-Key: value`")
    return headers


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _schema(*types: str) -> WithJsonSchema:
    return WithJsonSchema({"type": list(types)})


# Editors read unquoted hex and digits as numbers, so the schema allows both.
TEXT_OR_NUMBER = _schema("string", "number")
Duration = Annotated[float, PlainValidator(parse_duration), TEXT_OR_NUMBER]
Interval = Annotated[Duration, AfterValidator(_positive)]
Ratio = Annotated[Decimal, PlainValidator(lambda value: parse_ratio(value)), _schema("string")]
SignedRatio = Annotated[
    Decimal, PlainValidator(lambda value: parse_ratio(value, signed=True)), _schema("string")
]
Threshold = Annotated[Ratio, AfterValidator(_positive)]
Amount = Annotated[Decimal, PlainValidator(parse_number), TEXT_OR_NUMBER]
Positive = Annotated[Amount, AfterValidator(_positive)]
Count = Annotated[int, Field(gt=0), TEXT_OR_NUMBER]
Name = Annotated[str, PlainValidator(parse_name), TEXT_OR_NUMBER]
Address = Annotated[str, PlainValidator(hex_of(40, "an address")), TEXT_OR_NUMBER]
Hash = Annotated[str, PlainValidator(hex_of(64, "a 32-byte id")), TEXT_OR_NUMBER]
Url = Annotated[str, PlainValidator(url_of("http", "https")), _schema("string")]
SocketUrl = Annotated[str, PlainValidator(url_of("ws", "wss")), _schema("string")]
Secret = Annotated[str, PlainValidator(_secret), _schema("string")]
Headers = Annotated[dict[str, Secret], AfterValidator(_headers)]


def one_or_more(item: Any) -> BeforeValidator:
    """Lets a list of one be written without brackets."""
    return BeforeValidator(_listed, json_schema_input_type=list[item] | item)
