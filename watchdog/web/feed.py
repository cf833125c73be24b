"""One feed's page."""

import shlex
from collections.abc import Callable
from glob import escape
from operator import itemgetter
from pathlib import Path

from ..config.validation import closest
from ..core.alerts import Kind
from ..core.feed import FeedMonitor
from ..core.monitor import Monitor
from ..core.rules import FeedRule
from ..errors import InputError
from ..history.chart import Chart
from ..history.past_incidents import Incident
from ..history.service_levels import feed_levels
from ..state import database, history
from ..state.tally import Span, Tally, merged
from ..templates import render
from .agent_state import AgentState
from .explanation import explanation
from .feed_checks import check_rows
from .past import incident_reader
from .records import FeedRow, feed_row
from .status import SCRIPT

PERIODS = {"1h": 3600, "6h": 6 * 3600, "24h": 86400, "7d": 7 * 86400, "30d": 30 * 86400}
_MAX_INCIDENTS = 20


def usual_period(feed: FeedMonitor, now: float) -> float:
    """A day, or where an alert is open, the shortest period that shows how it began."""
    if not feed.alerts:
        return PERIODS["24h"]
    lasted = now - min(alert.started for alert in feed.alerts.values())
    lasted += (feed.rule.stale_after or 0) if Kind.STALE in feed.alerts else 0
    return next((period for period in PERIODS.values() if period > 1.2 * lasted), PERIODS["30d"])


def prepare(view: AgentState, feed: FeedMonitor, seconds: float) -> Callable[[], str]:
    """Copies the present now. What it returns reads the past, and may run in another thread."""
    engine, rule, now = view.engine, feed.rule, view.at.wall
    row = feed_row(engine, feed, view.at)
    chain = engine.chains[rule.place.chain or ""]
    explained = explanation(engine, rule.subject, view.now)
    around: list[Monitor] = [chain, chain.oracles[rule.place.oracle or ""]]
    around += [engine.references[name] for name in sorted(rule.references())]
    alerts = sorted(row.alerts, key=lambda alert: -alert.severity.rank)
    alerts += [alert for monitor in around for alert in monitor.alerts.values()]
    values = {
        "now": now,
        "script": SCRIPT,
        "row": row,
        "is_unread": bool(chain.coverage.unread([feed], view.now)),
        "alerts": [(alert, view.muted_by(alert)) for alert in alerts],
        "checks": check_rows(feed, row, explained["checks"]),
        "references": explained["references"],
        "silence": silence_command(rule.subject, view.store.path),
        "periods": PERIODS,
        "seconds": seconds,
    }
    read_incidents, path = incident_reader(view, rule.subject), view.store.path

    def page() -> str:
        start, end, found, fault = max(0, now - seconds), now, Tally(), None
        incidents: list[Incident] = []
        try:
            with database.snapshot(path) as connection:
                incidents = read_incidents(connection)
                if subject := history.subjects(connection).get(rule.subject):
                    found = history.read(connection, subject, start, now)
                    start = min(subject.start_of(start), now)
                    end = max(start, history.recorded_until(connection, subject.chain, now))
        except InputError as error:
            fault = str(error)
        recent = [incident for incident in incidents if incident.is_open_after(start)]
        return render(
            "feed.html",
            **values,
            fault=fault,
            chart=_chart(rule, row, found, recent, (start, end), now),
            levels=feed_levels(found, start, end, recent),
            incidents=incidents[:_MAX_INCIDENTS],
            incident_count=len(incidents),
        )

    return page


def not_found(view: AgentState, subject: str) -> str:
    ours = [name for name, feed in view.engine.feeds.items() if feed.rule.alerting]
    alike = closest(subject[:200], ours, count=5, cutoff=0.5)
    return render("no_feed.html", subject=subject, alike=alike, shard=view.shard)


def silence_command(subject: str, state: Path) -> str:
    """For a POSIX shell. `--subject` takes a pattern, so wildcards in a name are escaped too."""
    # A control character would act as it is pasted, whatever the quotes.
    pattern = "".join(char if char.isprintable() else "?" for char in escape(subject))
    command = ["oracle-watchdog", "silence", "add", "--for", "2h", "--subject", pattern]
    path = str(state.absolute())
    return shlex.join([*command, "--state", path] if path.isprintable() else command)


def _chart(
    rule: FeedRule, row: FeedRow, found: Tally, incidents: list[Incident], period: Span, now: float
) -> Chart | None:
    """The history trails the present by a few seconds, so the present is added to it."""
    start, end = period
    prices, reference = list(found.prices), list(found.reference)
    if (price := row.reading.price) is not None and price > 0:
        prices.append((end, float(price)))
    if not prices:
        return None
    if row.reference and row.deviation is not None:
        reference.append((end, float(row.reference)))
    edges = [start, *(time for span in merged(found.watched) for time in span), end]
    shortest = max(1, (now - start) / Chart.SIZE)
    gaps = [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if b - a > shortest]
    for line in (prices, reference):
        line.sort(key=itemgetter(0))
    return Chart(rule, start, now, prices, reference, incidents, gaps)
