import json
from typing import Annotated

from ..core import words
from ..core.alerts import Transition, worst_rank
from .options import Json, Rules, option
from .output import COULD_NOT_TELL, notice, say, table, transition_line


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
    from ..core.checks import ruled_out
    from ..rulebook.load import load
    from ..web.explanation import explanation
    from ..web.records import alert_record, by_urgency, feed_rows
    from .explain import print_explanation

    book = load(rules)
    for line in book.notices:
        notice(line)
    if explain and explain not in (reference.name for reference in book.references):
        book.find(explain)
    clock = Clock()
    engine = asyncio.run(look(book, clock)).engine
    rows, alerts = feed_rows(engine, clock.moment()), by_urgency(engine)
    if as_json:
        result = {"feeds": [row.record() for row in rows], "alerts": [*map(alert_record, alerts)]}
        print(
            json.dumps(
                result | ({"explain": explanation(engine, explain, clock.now())} if explain else {})
            )
        )
    elif explain:
        print_explanation(explanation(engine, explain, clock.now()))
    else:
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
    errors = {name: chain.coverage.poll_error for name, chain in engine.chains.items()}
    unread = {name: error for name, error in errors.items() if error}
    for name, error in unread.items():
        notice(f"cannot read {name}: {error}")
    for name, oracle in (item for c in engine.chains.values() for item in c.oracles.items()):
        if oracle.look_error:
            notice(f"{name}: the RELAYER_FAILING check is off: {oracle.look_error}")
    for row in rows:
        if row.reading.notice:
            notice(f"{row.rule.subject}: {row.reading.notice}")
        for name, reason in () if row.rule.place.chain in unread else row.checks_off.items():
            if name not in ruled_out(row.rule):
                notice(f"{row.rule.subject}: the {name} check is off: {reason}")
    worst = worst_rank(alert for alert in alerts if alert.place.chain not in unread)
    if worst < 2 and (unread or (not worst and any(row.is_blind for row in rows))):
        return COULD_NOT_TELL
    return worst
