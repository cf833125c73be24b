"""Settings of the process, from flags, `ORACLE_WATCHDOG_*` variables or `.env`."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal, NamedTuple
from zlib import crc32

from pydantic import BeforeValidator, PlainValidator, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from ..egress import COMMENT, COMMENT_FAULT
from ..errors import InputError

PREFIX = "ORACLE_WATCHDOG_"


class Listen(NamedTuple):
    host: str
    port: int


class Shard(NamedTuple):
    number: int
    total: int

    def owns(self, subject: str) -> bool:
        return crc32(subject.encode()) % self.total == self.number


def _listen(value: object) -> Listen:
    match = re.fullmatch(r"(?:\[?(.*?)\]?:)?(\d{1,5})", str(value))
    if not match or int(match[2]) > 65535:
        raise ValueError(f"{value!r} is not HOST:PORT, such as 127.0.0.1:9713")
    return Listen(match[1] or "127.0.0.1", int(match[2]))


def _shard(value: object) -> Shard:
    match = re.fullmatch(r"(\d{1,6})/(\d{1,6})", str(value))
    if not match or int(match[1]) >= int(match[2]):
        raise ValueError(f"{value!r} is not I/N with I from 0 to N-1, such as 0/3")
    return Shard(int(match[1]), int(match[2]))


class ProcessSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, extra="ignore")

    listen: Annotated[Listen, NoDecode, PlainValidator(_listen)] = "127.0.0.1:9713"  # type: ignore[assignment]
    state: Path = Path("oracle-watchdog.db")
    shard: Annotated[Shard, NoDecode, PlainValidator(_shard)] = "0/1"  # type: ignore[assignment]
    log_level: Annotated[
        Literal["DEBUG", "INFO", "WARNING", "ERROR"], BeforeValidator(str.upper)
    ] = "INFO"


def process_settings(environment: Mapping[str, str], **flags: object) -> ProcessSettings:
    values: dict[str, object] = {
        name.removeprefix(PREFIX).lower(): value
        for name, value in environment.items()
        if name.startswith(PREFIX)
    }
    for name in ProcessSettings.model_fields:
        if flags.get(name) is None and COMMENT.search(str(values.get(name))):
            raise InputError(f"{PREFIX}{name.upper()} {COMMENT_FAULT}")
    values |= {name: value for name, value in flags.items() if value is not None}
    try:
        return ProcessSettings(**values)  # type: ignore[arg-type]
    except ValidationError as error:
        fault = error.errors()[0]
        name = str(fault["loc"][0])
        origin = f"--{name}" if flags.get(name) is not None else PREFIX + name.upper()
        raise InputError(f"{origin}: {fault['msg'].removeprefix('Value error, ')}") from None
