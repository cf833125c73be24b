"""Multicall3's `aggregate3`, encoded and decoded by hand because it is the hot path."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import accumulate
from struct import Struct

from .abi import BALANCE, Call, call, topic, word

_AGGREGATE3 = topic("aggregate3((address,bool,bytes)[])")[:4].hex()
_ALLOW_FAILURE_THEN_DATA = word(1) + word(96)
# Each poll has a call that is never made again, so what is remembered is dropped this often.
_BATCHES_REMEMBERED = 1000
_MAX_LAYOUTS = 64
# Before each result come its success flag, its offset and its length.
_FRAME = 96


class Encoder:
    """Remembers each call's encoding, since polls ask the same things again and again."""

    def __init__(self, multicall: str) -> None:
        self._multicall = multicall
        self._encoded: dict[Call, str] = {}
        self._batches = 0

    def calldata(self, calls: Sequence[Call]) -> str:
        self._batches += 1
        if self._batches % _BATCHES_REMEMBERED == 0:
            self._encoded.clear()
        known = self._encoded
        entries = [known.get(item) or self._encode(item) for item in calls]
        return f"0x{_AGGREGATE3}{_offsets(tuple(map(len, entries)))}{''.join(entries)}"

    def _encode(self, item: Call) -> str:
        target, data, _ = item
        if data == BALANCE:
            target, data, _ = call(self._multicall, "getEthBalance(address)", int(target, 16))
        padding = bytes(-len(data) % 32)
        entry = word(int(target, 16)) + _ALLOW_FAILURE_THEN_DATA + word(len(data)) + data + padding
        self._encoded[item] = encoded = entry.hex()
        return encoded


@lru_cache(_MAX_LAYOUTS)
def _offsets(hex_lengths: tuple[int, ...]) -> str:
    count = len(hex_lengths)
    starts = accumulate((length // 2 for length in hex_lengths), initial=32 * count)
    return b"".join(map(word, [32, count, *starts][:-1])).hex()


class Decoder:
    """Remembers each reply's layout, since the next poll's is nearly always the same."""

    def __init__(self) -> None:
        # By size and count: a parser that alternates framing and results, and that framing.
        self._layouts: dict[tuple[int, int], tuple[Struct, tuple[bytes, ...], list[int]]] = {}

    def decode(self, reply: bytes, count: int) -> list[bytes | None]:
        """Each call's return data, or None where it reverted. Raises ValueError if malformed."""
        if known := self._layouts.get((len(reply), count)):
            parser, framing, reverted = known
            parts = parser.unpack_from(reply)
            if parts[::2] == framing:
                results = list(parts[1::2])
                for position in reverted:
                    results[position] = None
                return results
        spans = list(_spans(reply, count))
        gaps = [
            start - end
            for (start, _, _), (_, end, _) in zip(spans, [(0, 0, 0), *spans], strict=False)
        ]
        if min(gaps, default=0) >= _FRAME:
            if len(self._layouts) > _MAX_LAYOUTS:
                self._layouts.clear()
            sizes = zip(gaps, (end - start for start, end, _ in spans), strict=True)
            parser = Struct("".join(f"{gap}s{size}s" for gap, size in sizes))
            reverted = [position for position, span in enumerate(spans) if not span[2]]
            self._layouts[len(reply), count] = parser, parser.unpack_from(reply)[::2], reverted
        return [reply[start:end] if success else None for start, end, success in spans]


def _spans(reply: bytes, count: int) -> Iterator[tuple[int, int, int]]:
    """Where each result starts and ends, and whether its call passed."""
    number, size = int.from_bytes, len(reply)
    base = number(reply[:32]) + 32
    if size < 64 or base + 32 * count > size or number(reply[base - 32 : base]) != count:
        raise ValueError(f"the reply does not hold {count} results")
    for slot in range(base, base + 32 * count, 32):
        entry = base + number(reply[slot : slot + 32])
        success = number(reply[entry : entry + 32])
        start = entry + number(reply[entry + 32 : entry + 64]) + 32
        length = number(reply[start - 32 : start])
        if entry + 64 > size or success > 1 or start + length + (-length % 32) > size:
            raise ValueError("a result is cut short")
        yield start, start + length, success
