"""Reads text files however editors and spreadsheets saved them."""

import codecs
import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO

from .errors import InputError

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b")
_CARRIAGE_RETURN = re.compile(r"\r\r?\n|\r")
_CHUNK = 2**18
_MAX_LINE = 2**20
_SPOOLED = 16 * 2**20


# Told the bytes read so far, and the file's size.
Progress = Callable[[int, int], None]


class Text:
    """An open file's text with plain newlines. It is read in pieces, and as often as needed."""

    def __init__(self, path: Path, file: IO[bytes], lossy: bool, progress: Progress | None) -> None:
        self._path, self._file, self._lossy, self._progress = path, file, lossy, progress

    def chunks(self) -> Iterator[str]:
        raw = self._read(0)
        encoding, is_archive = _encoding_of(raw), raw.startswith(_ARCHIVES)
        decoder = codecs.getincrementaldecoder(encoding)("replace" if self._lossy else "strict")
        offset, line, held = 0, 1, ""
        while True:
            last = len(raw) < _CHUNK
            try:
                text = held + decoder.decode(raw, last)
            except UnicodeDecodeError as error:
                line += error.object.count(b"\n", 0, error.start)
                raise InputError(
                    f"{self._path}:{line}: not valid {encoding.upper()}; save the file as UTF-8"
                ) from None
            if "\0" in text or is_archive:
                raise InputError(f"{self._path}: not a text file; unpack it or export it as text")
            text = text.replace("\ufeff", "")
            if last:
                yield _CARRIAGE_RETURN.sub("\n", text.rstrip("\x1a"))
                return
            # The \n of a \r\n may be in the next chunk.
            end = len(text[:-2]) + len(text[-2:].rstrip("\r"))
            text, held = _CARRIAGE_RETURN.sub("\n", text[:end]), text[end:]
            yield text
            line += text.count("\n")
            offset += _CHUNK
            raw = self._read(offset)

    def lines(self) -> Iterator[str]:
        """Each with its newline, which only the last can lack."""
        count, rest = 0, ""
        for chunk in self.chunks():
            *whole, rest = (rest + chunk).split("\n")
            count += len(whole)
            yield from [line + "\n" for line in whole]
            if len(rest) > _MAX_LINE:
                raise InputError(f"{self._path}:{count + 1}: a line is over the limit of 1 MiB")
        if rest:
            yield rest

    def _read(self, offset: int) -> bytes:
        if self._progress:
            self._progress(offset, self._file.seek(0, os.SEEK_END))
        self._file.seek(offset)
        return self._file.read(_CHUNK)


@contextmanager
def open_text(
    path: Path, max_bytes: int, *, lossy: bool = False, progress: Progress | None = None
) -> Iterator[Text]:
    """`lossy` replaces undecodable bytes, for callers that only need the ASCII parts."""
    try:
        with ExitStack() as stack:
            file: IO[bytes] = stack.enter_context(path.open("rb"))
            if not path.is_file():
                # A pipe can be read only once.
                pipe, file = file, stack.enter_context(SpooledTemporaryFile(_SPOOLED))
                while file.tell() <= max_bytes and (chunk := pipe.read(_CHUNK)):
                    file.write(chunk)
            if file.seek(0, os.SEEK_END) > max_bytes:
                raise InputError(f"{path}: larger than the limit of {max_bytes // 2**20} MiB")
            yield Text(path, file, lossy, progress)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None


def read_text(path: Path, max_bytes: int) -> str:
    with open_text(path, max_bytes) as text:
        return "".join(text.chunks())


def _encoding_of(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    if len(raw) >= 4 and raw[0] and raw[2] and not raw[1] and not raw[3]:
        return "utf-16-le"
    if len(raw) >= 4 and raw[1] and raw[3] and not raw[0] and not raw[2]:
        return "utf-16-be"
    return "utf-8"
