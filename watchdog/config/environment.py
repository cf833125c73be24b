"""`${VAR}` in rules, from the environment, a `.env` file or a `VAR_FILE`."""

import io
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from dotenv.parser import parse_stream

from .. import egress, redact
from ..errors import InputError
from ..textfile import read_text

_MAX_BYTES = 2**20
_REFERENCE = re.compile(r"\$\$\{|\$\{(?:([A-Za-z_]\w*)(?::-([^}]*))?\})?")
_HOW_TO_WRITE = "a variable is written ${NAME} or ${NAME:-default}, and not inside another"
_SECRET_NAME = re.compile(r"KEY|TOKEN|SECRET|PASSWORD", re.IGNORECASE)


def read_environment(rules_files: Iterable[Path] = ()) -> dict[str, str]:
    """The environment wins over `.env` in the current folder, then one beside the rules."""
    inherited = values = egress.inherited_environment()
    for folder in dict.fromkeys([Path(), *(path.parent for path in rules_files)]):
        if (folder / ".env").is_file():
            # A proxy variable that is already set wins over both of its spellings.
            taken = {name.upper() for name in values}.intersection(egress.PROXY_VARIABLES)
            found = _read_dotenv(folder / ".env", inherited)
            values = {name: found[name] for name in found if name.upper() not in taken} | values
    return values


def refuse_comment(value: str) -> str:
    """Raises ValueError, without repeating the value."""
    if egress.COMMENT.search(value):
        raise ValueError(egress.COMMENT_FAULT)
    return value


def _read_dotenv(path: Path, inherited: Mapping[str, str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for binding in parse_stream(io.StringIO(read_text(path, _MAX_BYTES))):
        text = binding.original.string
        line = binding.original.line + text[: len(text) - len(text.lstrip())].count("\n")
        if binding.error or (binding.key and binding.value is None):
            raise InputError(f"{path}:{line}: expected NAME=value, with any quotes closed")
        if binding.key and binding.value is not None:
            if binding.value[:1] in ("“", "”", "‘", "’"):
                raise InputError(f"{path}:{line}: {binding.key} has curly quotes; use plain ones")
            values[binding.key] = binding.value.strip()
            # The file may serve other programs, so a fault matters only in a value that is used.
            with suppress(ValueError):
                values[binding.key] = substitute(binding.value.strip(), {**values, **inherited})
    return values


def substitute(text: str, environment: Mapping[str, str]) -> str:
    """Raises ValueError naming the variable. `$${` is a literal `${`."""

    def replace(match: re.Match[str]) -> str:
        if match[0] == "$${":
            return "${"
        name, default = match[1], match[2]
        if name is None or "${" in (default or ""):
            raise ValueError(_HOW_TO_WRITE)
        value = environment.get(name, "").strip() or _from_file(name, environment)
        # Docker's and Kubernetes' env files pass quotes on as part of the value.
        if value[:1] in ("'", '"') and value[-1] == value[0]:
            value = value[1:-1]
        if "${" in value:
            raise ValueError(f"{name} itself holds a variable that is not set")
        if egress.COMMENT.search(value):
            raise ValueError(f"{name} {egress.COMMENT_FAULT}")
        if value:
            return redact.register(value) if _SECRET_NAME.search(name) else value
        if default is None:
            state = "empty" if name in environment else "not set"
            raise ValueError(f"{name} is {state}; set it in the environment, .env or {name}_FILE")
        return default

    if re.search(r"(?:^|/|=)\$[A-Z][A-Z0-9_]+(?:$|/)", text):
        raise ValueError(_HOW_TO_WRITE)
    return _REFERENCE.sub(replace, text)


def _from_file(name: str, environment: Mapping[str, str]) -> str:
    if not (path := environment.get(f"{name}_FILE")):
        return ""
    try:
        return read_text(Path(path), _MAX_BYTES).strip()
    except InputError as error:
        raise ValueError(f"{name}_FILE: {error}") from None
