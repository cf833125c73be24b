"""Why a feed or a reference stands as it does."""

from typing import Any

from ..core import words
from ..core.alerts import Health, Kind, Verdict, public
from ..core.checks import FEED_CHECKS
from ..core.engine import Engine
from ..core.feed import FeedMonitor
from ..core.rules import with_legs


def explanation(engine: Engine, subject: str, now: float) -> dict[str, Any]:
    feed = engine.feeds.get(subject)
    rules = [monitor.rule for monitor in engine.references.values()]
    needed = with_legs(feed.rule.references() if feed else {subject}, rules)
    return {
        "subject": subject,
        "references": [_reference(engine, rule.name, now) for rule in needed],
        "checks": _checks(engine, feed) if feed else [],
    }


def _reference(engine: Engine, name: str, now: float) -> dict[str, Any]:
    monitor = engine.references[name]
    rule, value = monitor.rule, monitor.value
    sources = [
        {
            "source": source.rule.name,
            "price": source.price and words.price(source.price),
            "age_seconds": source.quote and max(0, now - source.time),
            "weight": source.weight,
            "verdict": f"dropped ({': '.join(source.dropped)})" if source.dropped else "used",
        }
        for source in monitor.sources
    ]
    return {
        "name": name,
        "price": value.price and words.price(value.price),
        "problem": value.problem,
        "rule": f"{rule.method} of at least {rule.min_sources}, outlier "
        f"{words.percent(rule.outlier)}, spread {words.percent(rule.max_spread)}",
        "sources": [public(source) for source in sources],
    }


def _checks(engine: Engine, feed: FeedMonitor) -> list[dict[str, Any]]:
    chain = engine.chains[feed.rule.place.chain or ""]
    if not (evidence := chain.read and feed.evidence(chain.read, chain.logs_through)):
        return [_line("ALL", "unknown", f"the chain cannot be read: {chain.coverage.poll_error}")]
    verdicts = feed.verdicts(evidence)
    verdicts.pop(Kind.JUMP, None)
    lines = [
        _judged(feed, kind, verdicts[kind])
        if kind in verdicts
        else _line(kind, "off", "not set up in the rules")
        for kind in dict.fromkeys([*(check.kind for check in FEED_CHECKS), *verdicts])
    ]
    lines.append(_line(Kind.JUMP, "unknown", "one read has no earlier price"))
    return lines + [_line(name, "off", reason) for name, reason in evidence.reading.checks_off]


def _judged(feed: FeedMonitor, kind: Kind, verdict: Verdict) -> dict[str, Any]:
    state = verdict.health.value
    if verdict.health is Health.FAILING:
        alert = feed.alerts.get(kind)
        state = alert.severity.value if alert else "pending"
    return _line(kind, state, verdict.summary) | {"details": public(verdict.details)}


def _line(kind: str, verdict: str, summary: str) -> dict[str, Any]:
    return {"kind": str(kind), "verdict": verdict, "summary": summary, "details": {}}
