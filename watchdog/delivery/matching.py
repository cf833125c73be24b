"""Selects alerts by kind and subject, for routes and silences."""

from collections.abc import Collection
from fnmatch import fnmatchcase

from ..core.alerts import Alert


def matches(alert: Alert, kinds: Collection[str], subjects: Collection[str]) -> bool:
    """An empty list matches everything. Subjects may hold `*` and `?`."""
    if kinds and alert.kind not in kinds:
        return False
    return fits_any(alert.subject, subjects)


def fits_any(subject: str, patterns: Collection[str]) -> bool:
    return not patterns or any(_fits(subject, pattern) for pattern in patterns)


def unmatched(patterns: Collection[str], subjects: Collection[str]) -> list[str]:
    return [pattern for pattern in patterns if not any(_fits(s, pattern) for s in subjects)]


def _fits(subject: str, pattern: str) -> bool:
    return subject == pattern or fnmatchcase(subject, pattern)
