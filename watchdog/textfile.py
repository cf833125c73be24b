"""Reads text files however editors and spreadsheets saved them."""

import codecs
from pathlib import Path

from .errors import InputError

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, max_bytes: int, *, lossy: bool = False) -> str:
    """The file's text with plain newlines.

    `lossy` replaces undecodable bytes, for callers that only need the ASCII parts.
    """
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    if len(raw) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes // 2**20} MiB")
    encoding = _encoding_of(raw)
    try:
        text = raw.decode(encoding, "replace" if lossy else "strict")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}:{line}: not valid {encoding.upper()}; save the file as UTF-8"
        ) from None
    if "\0" in text or raw.startswith(b"PK\x03\x04"):
        raise InputError(f"{path}: not a text file; unpack it or export it as text")
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    if len(raw) >= 4 and raw[0] and raw[2] and not raw[1] and not raw[3]:
        return "utf-16-le"
    if len(raw) >= 4 and raw[1] and raw[3] and not raw[0] and not raw[2]:
        return "utf-16-be"
    return "utf-8"
