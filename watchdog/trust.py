"""The certificate authorities that TLS connections trust: the public ones, and any private ones."""

import logging
import os
import re
import ssl
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO

import certifi

from .errors import InputError

log = logging.getLogger(__name__)
VARIABLES = ("SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "SSL_CERT_DIR")
_PEM = re.compile(r"-----BEGIN CERTIFICATE-----[A-Za-z0-9+/=\s]+-----END CERTIFICATE-----")
_DER_START = b"\x30\x82"


class Trust:
    """Private authorities add to the public ones, so that naming one cannot cut off a pager."""

    def __init__(self, paths_by_variable: Mapping[str, str]) -> None:
        """Raises InputError."""
        self.context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        self.context.set_alpn_protocols(["http/1.1"])
        self._certificates: set[str] = set()
        for variable, paths in paths_by_variable.items():
            for path in filter(None, paths.split(os.pathsep)):
                try:
                    self._add(Path(path).expanduser())
                except ssl.SSLError:
                    raise InputError(f"{variable}: {path}: holds a damaged certificate") from None
                except OSError as error:
                    raise InputError(f"{variable}: {path}: {error.strerror}") from None
                except (ValueError, RuntimeError) as error:
                    raise InputError(f"{variable}: {path}: {error}") from None
        system = ssl.get_default_verify_paths()
        for path in (system.openssl_cafile, system.openssl_capath, certifi.where()):
            with suppress(OSError, ValueError):
                self._add(Path(path))
        # The same certificates as one file, for the libraries that take only a path.
        self._bundle: IO[bytes] | None = None
        try:
            self._bundle, self.bundle_path = _scratch_file()
            self._bundle.write("\n".join(self._certificates).encode())
            self._bundle.flush()
        except OSError as error:
            # A host that can write nothing must still start and page.
            variable, self.bundle_path = next(iter(paths_by_variable.items()))
            log.warning("no CA bundle can be written (%s); Apprise trusts only %s", error, variable)

    def close(self) -> None:
        if self._bundle:
            with suppress(OSError):
                self._bundle.close()

    def _add(self, path: Path) -> None:
        if path.is_dir():
            found = set()
            for file in filter(Path.is_file, path.iterdir()):
                # A folder of certificates may also hold keys that only root can read.
                with suppress(PermissionError):
                    found |= _certificates_in(file)
        elif not (found := _certificates_in(path)):
            raise ValueError("holds no certificate in PEM or DER form")
        if new := found - self._certificates:
            self.context.load_verify_locations(cadata="\n".join(new))
            self._certificates |= new


def _certificates_in(file: Path) -> set[str]:
    data = file.read_bytes()
    if data.startswith(_DER_START) and file.suffix.lower() in (".cer", ".crt", ".der"):
        return {ssl.DER_cert_to_PEM_cert(data)}
    return set(_PEM.findall(data.decode("ascii", "ignore")))


def _scratch_file() -> tuple[IO[bytes], str]:
    """In memory where that is possible, since a container may have nowhere to write."""
    if hasattr(os, "memfd_create") and (descriptors := Path("/proc/self/fd")).is_dir():
        number = os.memfd_create("ca-bundle")
        return os.fdopen(number, "wb"), str(descriptors.resolve() / str(number))
    file = tempfile.NamedTemporaryFile(suffix=".pem")  # noqa: SIM115
    return file, file.name
