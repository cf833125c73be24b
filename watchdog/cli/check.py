import json
from collections.abc import Collection, Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any

from ..core import words
from ..core.alerts import Alert, Severity, Transition, worst_rank
from .explain import print_explanation
from .options import Json, Rules, option
from .output import COULD_NOT_TELL, notice, say, table, transition_line

if TYPE_CHECKING:
    from ..core.engine import Engine
    from ..web.records import FeedRow


def check(
    rules: Rules,
    as_json: Json = False,
    explain: Annotated[
        str | None,
        option("Show every quote and verdict of a feed or reference.", metavar="SUBJECT"),
    ] = None,
) -> int:
    """Look once and send nothing. Exit 0 healthy, 1 warning, 2 critical, 3 could not tell."""
    import asyncio

    from ..agent.once import look
    from ..clock import Clock
    from ..rulebook.load import load
    from ..web.explanation import explanation
    from ..web.records import alert_record, by_urgency, feed_rows

    book = load(rules)
    for line in book.notices:
        notice(line)
    if explain and explain not in (reference.name for reference in book.references):
        book.find(explain)  # refuses an unknown subject before any chain is read
    clock = Clock()
    engine = asyncio.run(look(book, clock)).engine
    rows, alerts = feed_rows(engine, clock.moment()), by_urgency(engine)
    if as_json:
        result: dict[str, Any] = {
            "feeds": [row.record() for row in rows],
            "alerts": [alert_record(alert) for alert in alerts],
        }
        if explain:
            result["explain"] = explanation(engine, explain, clock.now())
        print(json.dumps(result))
    elif explain:
        print_explanation(explanation(engine, explain, clock.now()))
    else:
        _print_feeds(rows, alerts)
    unread = [name for name, chain in engine.chains.items() if chain.coverage.poll_error]
    for line in _blind_spots(engine, rows, unread):
        notice(line)
    return _exit_code(rows, alerts, unread)


def _print_feeds(rows: Sequence["FeedRow"], alerts: Sequence[Alert]) -> None:
    lines = [
        (
            row.rule.subject,
            row.reading.price and words.price(row.reading.price),
            row.reference and words.price(row.reference),
            None if row.age is None else words.duration(row.age),
            " ".join(alert.kind for alert in row.alerts) or row.status,
        )
        for row in rows
    ]
    table([("FEED", "PRICE", "REFERENCE", "AGE", "STATUS"), *lines])
    for alert in alerts:
        say(transition_line(Transition(alert.started, "firing", alert), as_json=False))


def _blind_spots(
    engine: "Engine", rows: Sequence["FeedRow"], unread: Collection[str]
) -> Iterator[str]:
    from ..core.checks import ruled_out

    for name in unread:
        yield f"cannot read {name}: {engine.chains[name].coverage.poll_error}"
    for chain in engine.chains.values():
        for name, oracle in chain.oracles.items():
            if oracle.look_error:
                yield f"{name}: the RELAYER_FAILING check is off: {oracle.look_error}"
    for row in rows:
        if row.reading.notice:
            yield f"{row.rule.subject}: {row.reading.notice}"
        if row.rule.place.chain not in unread:
            for name, reason in row.checks_off.items():
                if name not in ruled_out(row.rule):
                    yield f"{row.rule.subject}: the {name} check is off: {reason}"


def _exit_code(rows: Sequence["FeedRow"], alerts: Sequence[Alert], unread: Collection[str]) -> int:
    """The worst alert's rank. An unread chain outranks a warning, and a blind check only health."""
    worst = worst_rank(alert for alert in alerts if alert.place.chain not in unread)
    if worst == Severity.CRITICAL.rank:
        return worst
    is_blind = any(row.is_blind for row in rows)
    return COULD_NOT_TELL if unread or (is_blind and not worst) else worst
