"""Prints why a feed or a reference stands as it does."""

from typing import Any

from .output import say, table


def print_explanation(found: dict[str, Any]) -> None:
    for reference in found["references"]:
        result = reference["price"] or f"untrusted, {reference['problem']}"
        say(f"Reference {reference['name']}: {result} ({reference['rule']})")
        columns = ("source", "price", "age_seconds", "weight", "verdict")
        rows = ([source.get(column) for column in columns] for source in reference["sources"])
        table([[column.upper() for column in columns], *rows], indent="  ")
        say("")
    if found["checks"]:
        say(f"Feed {found['subject']}")
        table(((check["kind"], check["verdict"], _why(check)) for check in found["checks"]), "  ")


def _why(check: dict[str, Any]) -> str:
    numbers = " ".join(f"{name}={value}" for name, value in check["details"].items())
    return f"{check['summary']} {numbers}".strip()
