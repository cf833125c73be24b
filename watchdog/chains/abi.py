"""Solidity's encoding for fixed layouts. Slicing is over ten times cheaper than eth-abi."""

from decimal import Decimal
from functools import cache
from typing import NamedTuple

from eth_hash.auto import keccak

# Stands in for calldata, to ask for the target's balance.
BALANCE = b"balance"
# How many different ones there are. Python would work these out at each use.
WORDS, _ADDRESSES = 2**256, 2**160


class Call(NamedTuple):
    target: str
    data: bytes
    # For a getter that minds who asks. Such a call is never batched.
    caller: str = ""


class Log(NamedTuple):
    address: str
    topics: tuple[bytes, ...]
    data: bytes
    block: int
    position: int
    transaction: str
    # The block's time if the node gave it, else an estimate.
    time: float
    # The transaction's calldata, for the rare oracle that asks for it.
    input: bytes = b""


@cache
def topic(signature: str) -> bytes:
    return keccak(signature.encode())


def call(target: str, signature: str, *arguments: bytes | int) -> Call:
    """Each argument is one word, or bytes that are already encoded."""
    words = (word(value) if isinstance(value, int) else value for value in arguments)
    return Call(target, topic(signature)[:4] + b"".join(words))


def word(value: int) -> bytes:
    return value.to_bytes(32, signed=value < 0)


def uint(data: bytes | None, index: int = 0) -> int | None:
    """The word at `index`, or None if the call reverted or its answer is too short."""
    end = 32 * index + 32
    return None if data is None or len(data) < end else int.from_bytes(data[end - 32 : end])


def sint(data: bytes | None, index: int = 0) -> int | None:
    value = uint(data, index)
    return value - WORDS if value is not None and value >> 255 else value


def address(data: bytes | None, index: int = 0) -> str | None:
    value = uint(data, index)
    return None if value is None or value >= _ADDRESSES else f"0x{value:040x}"


def array(data: bytes | None, index: int = 0, width: int = 1) -> list[bytes] | None:
    """The elements, each `width` words, of the dynamic array that is output number `index`."""
    offset = uint(data, index)
    if data is None or offset is None or offset + 32 > len(data):
        return None
    size, start = 32 * width, offset + 32
    end = start + size * int.from_bytes(data[offset:start])
    return None if end > len(data) else [data[at : at + size] for at in range(start, end, size)]


def scaled(value: int, exponent: int) -> Decimal:
    """Exact, where arithmetic would round to the context's 28 digits."""
    return Decimal(f"{value}E{exponent}")
