"""Function and event signatures as people copy them from Solidity, and their arguments."""

import re
from fractions import Fraction
from typing import Annotated, Any

from pydantic import Field, PlainValidator, WithJsonSchema

from ..chains.abi import topic
from ..config.values import TEXT_OR_NUMBER

_NAMED = re.compile(r"(?:function\s+|event\s+)?([A-Za-z_$][\w$]*)\s*(\(.*\))")
_AFTER_TYPE = re.compile(r"(?<=[\w\])])(?:\s+[A-Za-z_$][\w$]*)+")


def canonical(value: object) -> str:
    """Without keywords and argument names, as it is hashed."""
    # eth-abi takes long to import, and most rules never need it.
    from eth_abi import grammar
    from eth_abi.abi import is_encodable_type

    text = re.split(r"\)\s*(?:external|public|view|pure|returns)\b", str(value))
    match = _NAMED.fullmatch((text[0] + ")" * (len(text) > 1)).strip().rstrip(";"))
    bare = _AFTER_TYPE.sub("", match[2]).replace(" ", "") if match else ""
    types: str = grammar.normalize(bare)  # type: ignore[no-untyped-call]
    if not match or (types != "()" and not is_encodable_type(types)):
        raise ValueError(f"{value!r} is not a signature such as getAssetPrice(address)")
    return match[1] + types


def event_topic(value: object) -> bytes:
    if re.fullmatch(r"0x[0-9a-fA-F]{64}", str(value)):
        return bytes.fromhex(str(value)[2:])
    return topic(canonical(value))


def encode_arguments(signature: str, arguments: list[Any]) -> bytes:
    """Arguments are text, or lists of it for arrays and tuples."""
    from eth_abi import grammar
    from eth_abi.abi import encode
    from eth_abi.exceptions import EncodingError

    types = signature[signature.index("(") :]
    inputs = () if types == "()" else grammar.parse(types).components
    if len(inputs) != len(arguments):
        raise ValueError(f"{signature} takes {len(inputs)} argument(s), not {len(arguments)}")
    encodable = []
    for kind, argument in zip(inputs, arguments, strict=True):
        try:
            encodable.append(_typed(kind, argument))
            encode([kind.to_type_str()], encodable[-1:])
        except (EncodingError, KeyError, TypeError, ValueError):
            raise ValueError(f"{argument!r} is not of type {kind.to_type_str()}") from None
    return encode([kind.to_type_str() for kind in inputs], encodable)


def whole_number(text: str) -> int:
    """As Solidity writes one: 255, 0xff, 1_000 or 1.5e18."""
    if not re.fullmatch(r"[-+]?[\d_]{1,80}(\.\d{1,80})?[eE]\+?\d\d?", text):
        return int(text, 16 if text.lower().startswith("0x") else 10)
    number = Fraction(text)
    if number.denominator != 1:
        raise ValueError(f"{text} is not a whole number")
    return number.numerator


def _typed(kind: Any, value: Any) -> Any:
    is_tuple = hasattr(kind, "components")
    if isinstance(value, list) != (kind.is_array or is_tuple) or value is None:
        raise TypeError
    if kind.is_array:
        return [_typed(kind.item_type, item) for item in value]
    if is_tuple:
        return tuple(_typed(*pair) for pair in zip(kind.components, value, strict=True))
    text = str(value)
    if kind.base in ("int", "uint"):
        return whole_number(text)
    if kind.base == "bool":
        return {"true": True, "false": False}[text.lower()]
    if kind.base == "bytes":
        return bytes.fromhex(text[2:]) if text.startswith("0x") else text.encode()
    return text.lower() if kind.base == "address" else text


_TEXT = WithJsonSchema({"type": "string"})
Small = Annotated[int, Field(ge=0, le=255), TEXT_OR_NUMBER]
Signature = Annotated[str, PlainValidator(canonical), _TEXT]
Topic = Annotated[
    bytes, PlainValidator(event_topic), WithJsonSchema({"type": ["string", "number"]})
]
