"""Reads rules files. Every problem in them is reported at once."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ..config.document import Spot, Table, merge, read_document
from ..config.environment import read_environment
from ..config.feed import NO_MARKET
from ..config.validation import Validator
from ..core.market import FX, Market
from ..delivery.receivers import RECEIVERS
from ..delivery.receivers.base import Receiver
from .chains import ChainsReader
from .model import SECTIONS, Rulebook, TopSettings
from .references import ReferencesReader


def load(paths: Sequence[Path], environment: Mapping[str, str] | None = None) -> Rulebook:
    """Raises InputError."""
    environment = read_environment(paths) if environment is None else environment
    check, document = Validator(), Table()
    for path in paths:
        merge(document, read_document(path, environment, check.problems), check.problems)
    top = Spot(str(paths[0]), 1)
    settings = check.section(TopSettings, document, top, "the rules", SECTIONS)
    for section in ("chains", "oracles"):
        if not document.get(section):
            check.report(document.spots.get(section, top), f"the rules need `{section}`")
    watched = ChainsReader(check, document, _markets(check, document))
    chains = watched.read()
    sources = ReferencesReader(check, document, watched.feeds, watched.overrides)
    references = sources.read()
    receivers = _receivers(check, document)
    check.raise_problems()
    assert settings
    notices = watched.notices + sources.notices
    return Rulebook(
        settings, chains, references, sources.subscriptions, receivers, watched.overrides, notices
    )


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
