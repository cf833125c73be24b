"""The `chains` section."""

from ..config.chain import ChainSettings
from ..config.document import Table
from ..config.section import overrides
from ..config.validation import Validator
from ..core.alerts import Kind, Place, Severity
from ..core.rules import ChainRule, Overrides
from .model import Chain
from .oracles import OraclesReader, Watched

# A poll makes several requests, and may try every endpoint, before it counts as hung.
_TIMEOUTS_A_POLL = 6
# A chain without oracles serves only references, so it matters no more than a venue does.
_WARN_ONLY = dict.fromkeys((Kind.RPC_DOWN, Kind.CHAIN_HALTED, Kind.BLIND), Severity.WARNING)


def read_chains(check: Validator, document: Table, oracles: OraclesReader) -> list[Chain]:
    """Each with its oracles."""
    chains = {
        name: check.section(ChainSettings, table, spot, f"chain `{name}`")
        for name, table, spot in check.entries(document, "chains")
    }
    watched = oracles.read(chains)
    return [
        _chain(name, settings, watched[name], oracles.overrides)
        for name, settings in chains.items()
        if settings
    ]


def _chain(
    name: str, settings: ChainSettings, watched: list[Watched], defaults: Overrides
) -> Chain:
    down_after, grace = settings.down_after, settings.recovery_grace
    levels = {**defaults, **overrides(settings.alerts)}
    rule = ChainRule(
        name=name,
        place=Place(chain=name, explorer=settings.explorer_url()),
        poll=settings.poll,
        max_head_age=settings.max_head_age,
        down_after=min(120, max(10, 6 * settings.poll)) if down_after is None else down_after,
        blind_after=settings.blind_after,
        poll_deadline=_TIMEOUTS_A_POLL * settings.timeout * len(settings.rpc),
        recovery_grace=settings.max_head_age / 2 if grace is None else grace,
        sequencer_grace=settings.sequencer_grace,
        overrides=levels if watched else {**_WARN_ONLY, **levels},
        oracles=tuple(rule for _, rule in watched),
    )
    return Chain(settings, rule, [oracle for oracle, _ in watched])
