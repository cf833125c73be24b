"""Reads rules files. Every problem in them is reported at once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from .. import egress
from ..config.document import Spot, Table, read_documents
from ..config.environment import read_environment
from ..config.feed import NO_MARKET
from ..config.validation import Validator
from ..core.market import FX, Market
from ..core.self_checks import STATE_SUBJECT
from ..delivery.matching import unmatched
from ..delivery.receivers import RECEIVERS
from ..delivery.receivers.base import Receiver
from .chains import read_chains
from .merge import Merger
from .model import SECTIONS, Rulebook, TopSettings
from .oracles import OraclesReader
from .references import ReferencesReader


def load(paths: Sequence[Path], environment: Mapping[str, str] | None = None) -> Rulebook:
    """Raises InputError.

    Without `environment` it reads the process's own, and puts its proxies and CAs to use.
    """
    if environment is None:
        environment = read_environment(paths)
        book = load(paths, environment)
        egress.use(environment)
        return book
    check = Validator()
    merger = Merger(check.problems)
    document = merger.merge(
        table for path in paths for table in read_documents(path, environment, check.problems)
    )
    top = Spot(str(paths[0]), 1)
    settings = check.section(TopSettings, document, top, "the rules", SECTIONS)
    for section in ("chains", "oracles"):
        if not document.get(section):
            check.report(document.spots.get(section, top), f"the rules need `{section}`")
    oracles = OraclesReader(check, document, _markets(check, document))
    chains = read_chains(check, document, oracles)
    sources = ReferencesReader(check, document, oracles.feeds, oracles.overrides, chains)
    references = sources.read()
    chains = [replace(chain, dex_pools=sources.dex_pools[chain.rule.name]) for chain in chains]
    chains = [chain for chain in chains if chain.is_used]
    receivers = _receivers(check, document)
    check.raise_problems()
    assert settings
    notices = merger.notices + oracles.notices + sources.notices
    book = Rulebook(
        settings, chains, references, sources.subscriptions, receivers, oracles.overrides, notices
    )
    return replace(book, notices=[*notices, *_loose_ends(book)])


def _loose_ends(book: Rulebook) -> Iterator[str]:
    """Each is allowed, but is usually a typo that would lose alerts in silence."""
    used = {name for feed in book.feeds() for name in feed.references()}
    used.update(name for rule in book.references for name in rule.made_from())
    for rule in book.references:
        if rule.name not in used:
            yield f"no feed uses the reference `{rule.name}`"
    subjects = [feed.subject for feed in book.feeds()] + [rule.name for rule in book.references]
    for chain in book.chains:
        subjects += [chain.rule.name, *(oracle.name for oracle in chain.oracles)]
    for name, receiver in book.receivers.items():
        for pattern in unmatched(receiver.subjects, [*subjects, *book.receivers, STATE_SUBJECT]):
            yield f"receiver `{name}`: no subject matches `{pattern}`; a feed's is oracle:feed"


def _markets(check: Validator, document: Table) -> dict[str, Market | None]:
    markets: dict[str, Market | None] = {NO_MARKET: None, "fx": Market(FX)}
    table = check.table(document, "markets")
    for name, schedule in table.items():
        markets[name] = None
        try:
            markets[name] = Market(schedule if isinstance(schedule, str) else "")
        except ValueError as error:
            check.report(table.spots[name], f"market `{name}`: {error}")
    return markets


def _receivers(check: Validator, document: Table) -> dict[str, Receiver]:
    receivers = {}
    for name, table, spot in check.entries(document, "receivers"):
        model = check.type_of(table, RECEIVERS, "receiver", spot)
        if model and (receiver := check.section(model, table, spot, f"receiver `{name}`")):
            receivers[name] = receiver
    return receivers
