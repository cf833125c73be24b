"""Keeps secrets and control characters out of everything that is shown, sent or stored."""

import html
import re
from base64 import b64decode, b64encode
from bisect import bisect_left, insort
from collections.abc import Iterator, Sequence
from contextlib import suppress
from urllib.parse import unquote, urlsplit

MASK = "***"
# Shorter secrets, and shorter beginnings of a secret, would mask ordinary words.
_MIN_SECRET = 4
_MIN_BEGINNING = 12
_MAX_OUTSIDE_TEXT = 8192
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# Long, or mixed in a way that ordinary words in a URL are not.
_KEY_LIKE = re.compile(r"(?=.*[0-9A-Z]).{8,}|.{20,}")
_KEY_IN_HOST = re.compile(r"(?=[a-z]*[0-9])[0-9a-z]{20,}")
_AUTHORIZATION = re.compile(r"(basic|bearer|\w*token|[\w-]*key) +(\S+)", re.IGNORECASE)
# The escapes of URLs, JSON and HTML, also when applied twice.
_ESCAPE = re.compile(r"%(?:25)*([0-9a-fA-F]{2})|\\u([0-9a-fA-F]{4})|&#?\w{2,6};|[\\+]")


class _Secrets:
    """Finds secrets in a time that depends on the text, not on how many secrets there are."""

    def __init__(self) -> None:
        self._whole: set[str] = set()
        self._lengths_by_start: dict[str, frozenset[int]] = {}
        self._sorted: list[str] = []

    def add(self, secret: str) -> None:
        if len(secret) < _MIN_SECRET or secret in self._whole:
            return
        self._whole.add(secret)
        # A new set each time, because a reload adds secrets from another thread.
        start = secret[:_MIN_SECRET]
        lengths = self._lengths_by_start.get(start, frozenset())
        self._lengths_by_start[start] = lengths | {len(secret)}
        # The beginning of a URL is its host, which may be shown.
        if len(secret) > _MIN_BEGINNING and "://" not in secret:
            insort(self._sorted, secret)

    def spans(self, text: str) -> Iterator[tuple[int, int]]:
        for at in range(len(text) if self._whole else 0):
            if lengths := self._lengths_by_start.get(text[at : at + _MIN_SECRET]):
                yield from ((at, at + n) for n in lengths if self._is_whole(text, at, n))
                if length := self._cut_length(text[at : at + max(lengths)]):
                    yield at, at + length

    def _is_whole(self, text: str, at: int, length: int) -> bool:
        return at + length <= len(text) and text[at : at + length] in self._whole

    def _cut_length(self, text: str) -> int:
        """How much of `text` is the beginning of a secret that a length limit cut off."""
        place = bisect_left(self._sorted, text)
        neighbours = self._sorted[max(0, place - 1) : place + 1]
        length = max((_shared_length(text, other) for other in neighbours), default=0)
        return length if length >= _MIN_BEGINNING and not text[length:][:1].isalnum() else 0


def _shared_length(one: str, other: str) -> int:
    differences = (at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(differences, min(len(one), len(other)))


# Process-wide, because any log line or provider's error may echo any of them.
_secrets = _Secrets()


def register(secret: str) -> str:
    """Also registers the parts of a header's value, such as the token after `Bearer`."""
    _add(secret)
    if authorization := _AUTHORIZATION.fullmatch(secret):
        _add(authorization[2])
        if authorization[1].lower() == "basic":
            with suppress(ValueError):
                _add_login(b64decode(authorization[2] + "==").decode())
    for part in re.split(r'[\s;,="]', secret) if "://" not in secret else ():
        if _KEY_LIKE.fullmatch(part):
            _add(part)
    return secret


def register_url(url: str) -> str:
    """Everything after the host may be a key, and a provider may echo any one part of it."""
    authority, _, rest = url.partition("://")[2].partition("/")
    credentials = authority.rpartition("@")[0]
    if not url.lower().startswith(("http", "ws")):
        # Apprise puts tokens where the host would be.
        rest = f"{authority}/{rest}"
    if rest or credentials or "?" in authority:
        _add(url)
    if credentials:
        _add_login(unquote(credentials))
    for part in re.split(r"[/?&=@:#]", f"{credentials}/{authority.partition('?')[2]}/{rest}"):
        if _KEY_LIKE.fullmatch(part) and not re.fullmatch(r"\d+(\.\d+){3}", part):
            _add(part)
    for key in _KEY_IN_HOST.findall(authority.rpartition("@")[2].partition("?")[0]):
        _add(key)
    return url


def _add_login(login: str) -> None:
    """`user:password`, as it is written and as Basic authentication sends it."""
    user, _, password = login.partition(":")
    _add(login)
    _add(password or user)
    if _KEY_LIKE.fullmatch(user):
        _add(user)
    for encoding in ("utf-8", "latin-1"):
        encoded = b64encode(f"{user}:{password}".encode(encoding, "replace")).decode()
        _add(encoded)
        _add(encoded.rstrip("="))


def _add(secret: str) -> None:
    for form in {secret, unquote(secret)}:
        _secrets.add(form)
        _secrets.add(_ESCAPE.sub(_unescape, form))


def _unescape(escape: re.Match[str]) -> str:
    """Forms write a space as `+`, so the two count as one. Backslashes count as nothing."""
    code = escape[1] or escape[2]
    character = chr(int(code, 16)) if code else html.unescape(escape[0])
    return character.replace("+", " ").replace("\\", "")


def _unescaped(text: str) -> tuple[str, Sequence[int]]:
    """The text without escapes, and where each of its characters, and its end, was in `text`."""
    places: list[int] = []
    done = 0
    for escape in _ESCAPE.finditer(text):
        places += range(done, escape.start() + len(_unescape(escape)))
        done = escape.end()
    return _ESCAPE.sub(_unescape, text), [*places, *range(done, len(text) + 1)]


def redact(text: str) -> str:
    spans = list(_secrets.spans(text))
    if _ESCAPE.search(text):
        plain, places = _unescaped(text)
        spans += [(places[start], places[end]) for start, end in _secrets.spans(plain)]
    pieces, done = [], 0
    for start, end in sorted(spans):
        if start >= done:
            pieces += [text[done:start], MASK]
        done = max(done, end)
    return "".join(pieces) + text[done:]


def printable(text: str) -> str:
    return _CONTROL.sub(" ", text)


def outside_text(text: object, limit: int = 240) -> str:
    """Someone else's words, made safe to repeat on one line."""
    line = " ".join(printable(redact(str(text)[: limit + _MAX_OUTSIDE_TEXT])).split())
    return line if len(line) <= limit else line[: limit - 1] + "…"


def host_of(url: str) -> str:
    """Names an endpoint without its key."""
    return redact(urlsplit(url).netloc.rpartition("@")[2])
