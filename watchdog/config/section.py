"""The base of every section of a rules file."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from ..core.alerts import Kind, Severity
from ..core.rules import Overrides


class Section(BaseModel):
    # Defaults are written as a user would write them, and parsed the same way. Building is
    # deferred so that a command pays only for the sections it reads.
    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True, defer_build=True)


def setting(default: Any, description: str, **constraints: Any) -> Any:
    """A key of a section. Use `...` as the default of a required one."""
    return Field(default, description=description, **constraints)


def _upper(value: object) -> object:
    return value.upper() if isinstance(value, str) else value


def _lower(value: object) -> object:
    return value.lower() if isinstance(value, str) else value


def _level(value: object) -> object:
    return "off" if _lower(value) in ("false", "no", False) else _lower(value)


Level = Literal["warning", "critical", "off"]
KindName = Annotated[Kind, BeforeValidator(_upper)]
SeverityName = Annotated[Severity, BeforeValidator(_lower)]
# YAML 1.1 tools read a bare `off` as false.
AlertLevels = dict[
    KindName,
    Annotated[Level, BeforeValidator(_level, json_schema_input_type=Level | Literal[False])],
]
ALERTS_HELP = "Sets a kind's severity or switches it off: `{JUMP: off, STALE: warning}`."


def overrides(*levels: Mapping[Kind, Level]) -> Overrides:
    """Later levels win."""
    return {
        kind: None if level == "off" else Severity(level)
        for mapping in levels
        for kind, level in mapping.items()
    }
