"""RECONFIGURED: something that decides what the oracle says has been replaced."""

from collections.abc import Iterable, Mapping

from ..alerts import Severity, Verdict, failing


def reconfigured(known: Mapping[str, str], seen: Iterable[tuple[str, str]]) -> Verdict | None:
    changes = {name: value for name, value in seen if known.get(name, value) != value}
    if not changes:
        return None
    summary = " ".join(
        f"The {name} changed from {known[name]} to {value}." for name, value in changes.items()
    )
    return failing(Severity.WARNING, summary, changes)
