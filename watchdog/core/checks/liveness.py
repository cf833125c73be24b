"""CHAIN_HALTED: blocks have stopped, or the sequencer's uptime feed says that it is down."""

from .. import words
from ..alerts import Severity, Verdict, failing, healthy, unknown
from ..chain_time import ChainTime
from ..observations import ReadTime, Sequencer
from ..rules import ChainRule


def liveness(
    rule: ChainRule,
    time: ChainTime,
    read: ReadTime,
    sequencer: Sequencer | None,
    *,
    halted_at_block: int | None,
    patient: bool,
) -> Verdict:
    """Until a second block is seen, an old head may only mean that the host's clock is fast."""
    head, wall = read.head, time.best_guess(read.at)
    age = time.standing if time.has_risen else max(time.standing, wall - head.time)
    details = {"block": head.number, "head_age_seconds": age}
    due = head.time + rule.max_head_age
    if age > rule.max_head_age and patient and time.awaits_a_block:
        due = head.time + time.block_wait
    elif age > rule.max_head_age:
        summary = (
            f"No block for {words.duration(age)} (limit {words.duration(rule.max_head_age)}). "
            "The chain has stopped, or every endpoint is frozen."
        )
        return failing(Severity.CRITICAL, summary, details, since=due)
    if sequencer and sequencer.up is False:
        summary = f"The sequencer is down since {words.timestamp(sequencer.since)}."
        return failing(Severity.CRITICAL, summary, details, recheck=due)
    if not time.has_risen and (age > rule.max_head_age or head.number == halted_at_block):
        return unknown("no new block has been seen yet", due)
    if sequencer is None:
        return healthy(details, due)
    grace_ends = sequencer.since + rule.sequencer_grace
    if sequencer.up is None:
        summary = "The sequencer's uptime feed cannot be read. Check `sequencer`."
    elif read.chain_time < grace_ends:
        summary = (
            f"The sequencer is back since {words.timestamp(sequencer.since)}. Consumers with a "
            f"grace period reject prices until {words.timestamp(grace_ends)}."
        )
    else:
        return healthy(details, due)
    return failing(Severity.WARNING, summary, details | {"producing_blocks": True}, recheck=due)
