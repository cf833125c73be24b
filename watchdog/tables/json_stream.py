"""Walks JSON of any size, one row's worth at a time, without knowing whose format it is."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..textfile import Text
from . import names
from .source import Source
from .times import looks_like_time

# A value up to this long is decoded whole. A longer one cannot be a row.
_WINDOW = 2**17
_MAX_DEPTH = 30
_TOKEN = re.compile(r"\S")
# Numbers stay as they were written, so that no digit is lost.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)

# The keys that lead to a value. An empty one stands for a list.
Keys = tuple[str, ...]


class Item(NamedTuple):
    """An element of a list, or an entry of an object whose keys are times or row numbers."""

    path: Keys
    # Which of the lists at this path it is in, counted from 1.
    series: int
    line: int
    key: str | None
    value: Any


class _CutOffError(Exception):
    pass


class Walk:
    def __init__(self, text: Text, source: Source) -> None:
        self._chunks, self._source = text.chunks(), source
        self._buffer, self._at, self._is_last = "", 0, False
        self._line, self._counted = 1, 0
        self._series: Counter[Keys] = Counter()
        # The single values outside any list, such as an error or the next page's address.
        self.fields: dict[str, Any] = {}
        self.cut_off_at: int | None = None

    def items(self) -> Iterator[Item]:
        try:
            # JSON lines are a list without its brackets.
            yield from self._elements((), "")
        except _CutOffError:
            self.cut_off_at = self._line_now()

    def _inside(self, path: Keys) -> Iterator[Item]:
        if len(path) > _MAX_DEPTH:
            raise self._source.error("the JSON is nested too deeply to hold prices")
        opening = self._peek()
        self._at += 1
        yield from self._elements((*path, ""), "]") if opening == "[" else self._entries(path)

    def _elements(self, path: Keys, closing: str) -> Iterator[Item]:
        series = self._count(path) if closing else 1
        are_rows = None
        while start := self._next(closing):
            if are_rows is None or not closing:
                are_rows = are_rows or start not in "[{" or self._is_row()
            if are_rows or start not in "[{":
                yield Item(path, series, self._line_now(), None, self._value())
            else:
                yield from self._inside(path)

    def _entries(self, path: Keys) -> Iterator[Item]:
        series = self._count(path)
        while self._next("}"):
            key = self._value()
            if not (colon := self._peek()):
                raise _CutOffError
            if colon != ":" or not isinstance(key, str):
                raise self._source.error("not valid JSON: expecting a key", self._line_now())
            self._at += 1
            is_nested = self._peek() in ("[", "{")
            if _is_row_key(key) and (not is_nested or self._is_row()):
                yield Item(path, series, self._line_now(), key, self._value())
            elif is_nested:
                yield from self._inside((*path, key))
            else:
                self.fields[key] = self._value()

    def _count(self, path: Keys) -> int:
        self._series[path] += 1
        return self._series[path]

    def _next(self, closing: str) -> str:
        """The first character of the next value, or nothing at the end of the list or object."""
        if (start := self._peek()) == ",":
            self._at += 1
            start = self._peek()
        if start == closing:
            self._at += 1
            return ""
        if not start:
            raise _CutOffError
        return start

    def _is_row(self) -> bool:
        try:
            value, end = _DECODER.raw_decode(self._buffer, self._at)
            return end - self._at <= _WINDOW and not _wraps_rows(value)
        except (ValueError, RecursionError):
            return False

    def _value(self) -> Any:
        try:
            value, self._at = _DECODER.raw_decode(self._buffer, self._at)
        except RecursionError:
            raise self._source.error("the JSON is nested too deeply to hold prices") from None
        except json.JSONDecodeError as error:
            rest = self._buffer[error.pos :]
            ran_out = error.msg.startswith("Unterminated") or not re.search(r"[,\]}]", rest)
            if ran_out and self._is_last:
                raise _CutOffError from None
            self._at = error.pos
            problem = "a value is too long" if ran_out else error.msg.lower()
            raise self._source.error(f"not valid JSON: {problem}", self._line_now()) from None
        if self._at == len(self._buffer) and not isinstance(value, list | dict):
            # A number at the very end may have lost digits.
            raise _CutOffError
        return value

    def _peek(self) -> str:
        """Skips white space, and keeps a window's worth of text ahead."""
        while True:
            found = _TOKEN.search(self._buffer, self._at)
            self._at = found.start() if found else len(self._buffer)
            if self._is_last or len(self._buffer) - self._at > _WINDOW:
                return found[0] if found else ""
            self._line_now()
            chunk = next(self._chunks, None)
            self._is_last = chunk is None
            self._buffer, self._at, self._counted = self._buffer[self._at :] + (chunk or ""), 0, 0

    def _line_now(self) -> int:
        self._line += self._buffer.count("\n", self._counted, self._at)
        self._counted = self._at
        return self._line


def _is_row_key(key: str) -> bool:
    return key[:1].isdigit() and (key.isdecimal() or looks_like_time(key))


def _wraps_rows(value: Any) -> bool:
    if isinstance(value, list):
        return not value or isinstance(value[0], list | dict)
    plain = [key for key, inner in value.items() if isinstance(inner, str)]
    if any(names.time_rank(key) is not None for key in plain) and any(
        names.price_rank(key) is not None for key in plain
    ):
        return False
    return _is_series(value) or all(isinstance(inner, list) for inner in value.values())


def _is_series(value: Any) -> bool:
    if isinstance(value, dict):
        return _is_row_key(next(iter(value), "")) or any(map(_is_series, value.values()))
    return isinstance(value, list) and bool(value) and has_time(value[0])


def has_time(value: Any) -> bool:
    if isinstance(value, list | dict):
        return any(map(has_time, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str) and looks_like_time(value)
