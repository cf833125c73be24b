"""The way out of this host: which proxy a request takes, and which authorities it trusts.

It is process-wide, as the variables that set it are. `net` asks here for each request. Apprise
reads only `os.environ`, so `use` also writes the settings there.
"""

import os
import re
import ssl
from collections.abc import Mapping
from contextlib import suppress
from ipaddress import ip_address, ip_network

from yarl import URL

from . import redact, trust
from .errors import InputError

PROXY_VARIABLES = ("HTTP_PROXY", "HTTPS_PROXY", "NO_PROXY")
# systemd passes a comment on as part of the value, and drops the spaces after a closing quote.
COMMENT = re.compile(r"\s#|#\s")
COMMENT_FAULT = "has a # comment after its value; move the comment to a line of its own"


class Egress:
    def __init__(self, environment: Mapping[str, str]) -> None:
        """Raises InputError."""
        self._plain = _proxy(environment, "HTTP_PROXY")
        self._secure = _proxy(environment, "HTTPS_PROXY")
        exempt = re.findall(r"[^,;\s]+", _value(environment, "NO_PROXY").lower())
        self._exempt = [entry.removeprefix("*.").lstrip(".") for entry in exempt]
        self._is_exempt: dict[tuple[str, int | None], bool] = {}
        named = {name: path for name in trust.VARIABLES if (path := _value(environment, name))}
        self._trust = trust.Trust(named) if named else None
        self.tls: ssl.SSLContext | bool = self._trust.context if self._trust else True

    def proxy_for(self, url: URL) -> URL | None:
        proxy = self._secure if url.scheme in ("https", "wss") else self._plain
        if proxy is None:
            return None
        if (peer := (url.host or "", url.port)) not in self._is_exempt:
            self._is_exempt[peer] = any(_covers(entry, *peer) for entry in self._exempt)
        return None if self._is_exempt[peer] else proxy

    def is_proxy(self, host: str) -> bool:
        return any(proxy and proxy.raw_host == host for proxy in (self._plain, self._secure))

    def variables(self) -> dict[str, str]:
        """The same settings, as requests and OpenSSL read them. Empty means unset."""
        values = (self._plain, self._secure, "*" if "*" in self._exempt else ",".join(self._exempt))
        found = {
            spelling: str(value or "")
            for name, value in zip(PROXY_VARIABLES, values, strict=True)
            for spelling in (name, name.lower())
        }
        bundle = self._trust.bundle_path if self._trust else ""
        return found | {"SSL_CERT_FILE": bundle, "REQUESTS_CA_BUNDLE": bundle}

    def close(self) -> None:
        if self._trust:
            self._trust.close()


def _value(environment: Mapping[str, str], name: str) -> str:
    """The lower-case spelling of a proxy variable wins, as it does for curl and requests."""
    lower = environment.get(name.lower(), "") if name in PROXY_VARIABLES else ""
    value = (lower or environment.get(name, "")).strip()
    if COMMENT.search(value):
        raise InputError(f"{name} {COMMENT_FAULT}")
    # Docker's and Kubernetes' env files pass quotes on as part of the value.
    return value.strip("'\"")


def _proxy(environment: Mapping[str, str], name: str) -> URL | None:
    if not (text := _value(environment, name)):
        return None
    text = redact.register_url(text if "://" in text else f"http://{text}")
    with suppress(ValueError):
        url = URL(text)
        usable = url.scheme in ("http", "https") and url.host and url.port
        if usable and url.raw_path_qs == "/" and not re.search(r"[\s#]|\$\{", text):
            return url
    # The value may hold a password, so it is not repeated.
    raise InputError(
        f"{name}: is not an HTTP proxy such as http://USER:PASSWORD@HOST:3128, "
        "with any / ? # or space in the password percent-encoded"
    )


def _covers(entry: str, host: str, port: int | None) -> bool:
    """Whether an entry of NO_PROXY names this host, a domain above it, or its network."""
    with suppress(ValueError):
        return ip_address(host) in ip_network(entry.strip("[]"), strict=False)
    names = (host, f"{host}:{port}", f"[{host}]:{port}")
    return entry == "*" or any(f".{name}".endswith(f".{entry}") for name in names)


_current = Egress({})
# For each variable that `use` changed in os.environ: what it wrote, and what was there before.
_overwritten: dict[str, tuple[str, str | None]] = {}


def current() -> Egress:
    return _current


def use(environment: Mapping[str, str]) -> None:
    """Applies to every later request. Raises InputError, and then changes nothing."""
    global _current
    old, inherited = _current, inherited_environment()
    _current = Egress(environment)
    for name, value in _current.variables().items():
        _overwritten[name] = value, inherited.get(name)
        if value:
            os.environ[name] = value
        else:
            os.environ.pop(name, None)
    old.close()


def inherited_environment() -> dict[str, str]:
    """`os.environ` without the changes of `use`, which would outrank an edited `.env`."""
    values = dict(os.environ)
    for name, (written, before) in _overwritten.items():
        if values.get(name, "") == written:
            values.pop(name, None)
            values |= {} if before is None else {name: before}
    return values
