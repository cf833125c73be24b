"""Multicall3's `aggregate3`, encoded and decoded by hand because it is the hot path."""

from collections.abc import Sequence

from .abi import BALANCE, Call, call, topic, word

_AGGREGATE3 = topic("aggregate3((address,bool,bytes)[])")[:4].hex()
_ALLOW_FAILURE_THEN_DATA = word(1) + word(96)
_MAX_CACHED = 25_000


class Encoder:
    """Remembers each call's encoding, since polls ask the same things again and again."""

    def __init__(self, multicall: str) -> None:
        self._multicall = multicall
        self._encoded: dict[Call, str] = {}

    def calldata(self, calls: Sequence[Call]) -> str:
        if len(self._encoded) > _MAX_CACHED:
            self._encoded.clear()
        known = self._encoded
        entries = [known.get(item) or self._encode(item) for item in calls]
        offset, offsets = 32 * len(calls), []
        for entry in entries:
            offsets.append(offset.to_bytes(32))
            offset += len(entry) >> 1
        head = word(32) + word(len(calls)) + b"".join(offsets)
        return f"0x{_AGGREGATE3}{head.hex()}{''.join(entries)}"

    def _encode(self, item: Call) -> str:
        target, data, _ = item
        if data == BALANCE:
            target, data, _ = call(self._multicall, "getEthBalance(address)", int(target, 16))
        padding = bytes(-len(data) % 32)
        entry = word(int(target, 16)) + _ALLOW_FAILURE_THEN_DATA + word(len(data)) + data + padding
        self._encoded[item] = encoded = entry.hex()
        return encoded


def decode(reply: bytes, count: int) -> list[bytes | None]:
    """Each call's return data, or None where it reverted. Raises ValueError if malformed."""
    number, size = int.from_bytes, len(reply)
    base = number(reply[:32]) + 32
    if size < 64 or base + 32 * count > size or number(reply[base - 32 : base]) != count:
        raise ValueError(f"the reply does not hold {count} results")
    results: list[bytes | None] = []
    for slot in range(base, base + 32 * count, 32):
        entry = base + number(reply[slot : slot + 32])
        success = number(reply[entry : entry + 32])
        start = entry + number(reply[entry + 32 : entry + 64]) + 32
        length = number(reply[start - 32 : start])
        if entry + 64 > size or success > 1 or start + length + (-length % 32) > size:
            raise ValueError("a result is cut short")
        results.append(reply[start : start + length] if success else None)
    return results
