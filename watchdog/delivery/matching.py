"""Selects alerts by kind and subject, for routes and silences."""

from collections.abc import Collection
from fnmatch import fnmatchcase

from ..core.alerts import Alert


class Filter:
    """An empty list matches everything. Subjects may hold `*` and `?`."""

    def __init__(self, kinds: Collection[str], subjects: Collection[str]) -> None:
        self._kinds = kinds
        # Plain names are looked up, because a generated list may name thousands of feeds.
        self._names = frozenset(subjects)
        self._wildcards = [pattern for pattern in subjects if _is_wildcard(pattern)]

    def matches(self, alert: Alert) -> bool:
        return (not self._kinds or alert.kind in self._kinds) and self.fits(alert.subject)

    def fits(self, subject: str) -> bool:
        if not self._names or subject in self._names:
            return True
        return any(fnmatchcase(subject, pattern) for pattern in self._wildcards)


def unmatched(patterns: Collection[str], subjects: Collection[str]) -> list[str]:
    names = set(subjects)
    return [
        pattern
        for pattern in patterns
        if pattern not in names
        and not (_is_wildcard(pattern) and any(fnmatchcase(name, pattern) for name in names))
    ]


def _is_wildcard(pattern: str) -> bool:
    return any(character in pattern for character in "*?[")
