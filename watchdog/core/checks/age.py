"""STALE: the feed missed its heartbeat."""

from .. import words
from ..alerts import Kind, Severity, Verdict, failing, healthy, resting, unknown
from ..rules import FeedRule
from .evidence import Evidence


def overdue_at(rule: FeedRule, updated_at: float | None) -> float | None:
    if updated_at is None or rule.stale_after is None:
        return None
    return updated_at + (rule.late_after or rule.stale_after)


def _was_told_overdue(evidence: Evidence, updated_at: float, due: float) -> bool:
    """After a restart during a halt, the chain's time starts again from its last block."""
    alert = evidence.open_alerts.get(Kind.STALE)
    if alert is None or alert.details.get("updated_at") != updated_at:
        return False
    return updated_at + float(alert.details["age_seconds"]) > due


def stale(evidence: Evidence) -> Verdict:
    rule, updated_at, session = evidence.rule, evidence.updated_at, evidence.session
    due = overdue_at(rule, updated_at)
    if due is None or updated_at is None or rule.stale_after is None or rule.heartbeat is None:
        return unknown("no usable update time")
    age = evidence.chain_time - updated_at
    details = {"age_seconds": age, "limit_seconds": rule.stale_after, "updated_at": updated_at}
    if evidence.chain_time <= due:
        if _was_told_overdue(evidence, updated_at, due):
            return resting("no update since it was found to be stale", due)
        return healthy(details, due)
    if rule.market and not rule.publishes_when_closed:
        if not session.open:
            return resting("the market is closed", session.end)
        if updated_at < session.start:
            # Counting only from this opening would never catch a feed whose limit is longer
            # than a trading day, so whole sessions it sat out count too.
            sat_out = rule.market.after_open_for(updated_at, rule.stale_after)
            due = max(session.start, min(session.start + rule.stale_after, sat_out))
            if evidence.chain_time <= due:
                return resting("the market has just opened", due)
    rejected_at = updated_at + (rule.max_age or rule.stale_after)
    tense = "since" if evidence.chain_time > rejected_at else "from"
    summary = (
        f"No update for {words.duration(age)} (heartbeat {words.duration(rule.heartbeat)}). "
        f"Consumers that allow an age of {words.duration(rejected_at - updated_at)} reject this "
        f"price {tense} {words.timestamp(rejected_at)}."
    )
    more = {
        "heartbeat_seconds": rule.heartbeat,
        "rejected_at": rejected_at,
        "price": evidence.price,
    }
    if evidence.chain_time <= (stale_at := updated_at + rule.stale_after):
        return failing(Severity.WARNING, summary, details | more, since=due, recheck=stale_at)
    return failing(Severity.CRITICAL, summary, details | more, since=max(due, stale_at))
