"""A replay as one self-contained page: the whole history, and a close-up of each incident."""

from collections.abc import Sequence

from ..core.observations import Update
from ..core.rules import FeedRule
from ..templates import render
from .chart import Chart, Line
from .past_incidents import Incident

_MAX_CLOSE_UPS = 200
# A close-up shows this share of the incident's length on each side, and at least this long.
_MARGIN, _MIN_MARGIN = 0.15, 900


def report(
    rule: FeedRule, updates: Sequence[Update], reference: Line, incidents: Sequence[Incident]
) -> str:
    start, end = updates[0].time, updates[-1].time

    def close_up(incident: Incident) -> Chart:
        since, until = incident.started, incident.ended or end
        margin = max(_MIN_MARGIN, _MARGIN * (until - since))
        if "STALE" in incident.kinds:
            # Back to the last update.
            since -= rule.stale_after or 0
        since, until = max(start, since - margin), min(end, until + margin)
        chart = Chart(rule, since, until, updates, reference, [incident])
        chart.point_out(incident.worst.worst.time, incident.worst.worst.severity)
        return chart

    gravest = sorted(incidents, key=lambda one: one.worst.worst.gravity, reverse=True)
    drawn = {id(incident) for incident in gravest[:_MAX_CLOSE_UPS]}
    return render(
        "report.html",
        rule=rule,
        count=len(updates),
        overview=Chart(rule, start, end, updates, reference, incidents),
        incidents=[(one, close_up(one) if id(one) in drawn else None) for one in incidents],
        worst=gravest[0].worst.worst.severity if gravest else "ok",
        close_ups=len(drawn),
    )
