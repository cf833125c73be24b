"""Keeps secrets and control characters out of everything that is shown, sent or stored."""

import re
from urllib.parse import quote, unquote, urlsplit

MASK = "***"
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# Long, or mixed in a way that ordinary words in a URL are not.
_KEY_LIKE = re.compile(r"(?=.*[0-9A-Z]).{8,}|.{20,}")
_KEY_IN_HOST = re.compile(r"(?=[a-z]*[0-9])[0-9a-z]{20,}")

# Process-wide, because any log line or provider's error may echo any of them.
_secrets: list[str] = []


def register(secret: str) -> str:
    forms = {secret, unquote(secret), quote(secret, safe="")}
    if len(secret) >= 4 and not forms.issubset(_secrets):
        _secrets[:] = sorted(forms.union(_secrets), key=len, reverse=True)
    return secret


def register_url(url: str) -> str:
    """Everything after the host may be a key, and a provider may echo any one part of it."""
    authority, _, rest = url.partition("://")[2].partition("/")
    credentials = authority.rpartition("@")[0]
    if not url.lower().startswith(("http", "ws")):
        # Apprise puts tokens where the host would be.
        rest = f"{authority}/{rest}"
    if rest or credentials or "?" in authority:
        register(url)
    register(credentials.rpartition(":")[2])
    for part in re.split(r"[/?&=@:#]", f"{credentials}/{authority.partition('?')[2]}/{rest}"):
        if _KEY_LIKE.fullmatch(part) and not re.fullmatch(r"\d+(\.\d+){3}", part):
            register(part)
    for key in _KEY_IN_HOST.findall(authority.rpartition("@")[2].partition("?")[0]):
        register(key)
    return url


def redact(text: str) -> str:
    for secret in _secrets:
        if secret in text:
            text = text.replace(secret, MASK)
    return text


def printable(text: str) -> str:
    return _CONTROL.sub(" ", text)


def outside_text(text: object, limit: int = 240) -> str:
    """Someone else's words, made safe to repeat on one line."""
    line = " ".join(printable(redact(str(text))).split())
    return line if len(line) <= limit else line[: limit - 1] + "…"


def host_of(url: str) -> str:
    """Names an endpoint without its key."""
    return redact(urlsplit(url).netloc.rpartition("@")[2])
