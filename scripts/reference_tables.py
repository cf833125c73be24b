"""The tables in the docs that come from the code, by the name in their marker."""

from collections.abc import Iterable, Sequence

from pydantic.fields import FieldInfo

from oracle_watchdog import oracles
from oracle_watchdog.config.chain import ChainSettings
from oracle_watchdog.config.feed import FeedSettings
from oracle_watchdog.config.section import Section
from oracle_watchdog.core import words
from oracle_watchdog.delivery.receivers import RECEIVERS
from oracle_watchdog.delivery.receivers.base import Receiver
from oracle_watchdog.oracles import ORACLES
from oracle_watchdog.oracles.base import OracleSettings
from oracle_watchdog.oracles.evm import EvmSettings
from oracle_watchdog.oracles.links import Link
from oracle_watchdog.references import VENUES
from oracle_watchdog.references.settings import ReferenceSettings, SourceSettings, VenueSource
from oracle_watchdog.rulebook.model import TopSettings
from oracle_watchdog.rulebook.references import SOURCES
from oracle_watchdog.web.exposition import Spec
from oracle_watchdog.web.metrics import AGENT_METRICS, FEED_METRICS
from oracle_watchdog.web.protocol_metrics import PROTOCOL_METRICS


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def keys(
    model: type[Section], without: type[Section] = Section, where: str = ""
) -> list[list[str]]:
    """The keys of `model` that `without` lacks or describes differently."""
    rows = []
    for name, field in model.model_fields.items():
        inherited = without.model_fields.get(name)
        if inherited is None or inherited.description != field.description:
            rows.append([f"`{name}`{where}", _default(field), field.description or ""])
    return rows


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default in (None, "", [], {}):
        return ""
    return f"`{str(field.default).lower() if isinstance(field.default, bool) else field.default}`"


def settings(*rows: list[list[str]]) -> str:
    return table(("Key", "Default", "Meaning"), (row for part in rows for row in part))


def metrics(specs: Iterable[Spec], common: int = 0) -> str:
    rows = ([f"`{s.name}`", ", ".join(s.labels[common:]), s.help] for s in specs)
    return table(("Metric", "Labels", "Meaning"), rows)


def venues() -> str:
    rows = (
        [
            f"`{name}`",
            "1" if venue.batch == 1 else "all" if venue.batch >= 1000 else str(venue.batch),
            f"{venue.gap:g} s",
            words.duration(venue.poll),
            words.duration(max(venue.max_age, 3 * venue.poll)),
        ]
        for name, venue in VENUES.items()
    )
    return table(("Type", "Symbols a request", "Between requests", "`poll`", "`max_age`"), rows)


def runbook() -> str:
    return "\n\n".join(
        f"### {kind}\n\n" + "\n".join(f"{n}. {step}" for n, step in enumerate(steps, 1))
        for kind, steps in oracles.runbook().items()
    )


TABLES = {
    "top": settings(keys(TopSettings)),
    "chain": settings(keys(ChainSettings)),
    "oracle": settings(keys(EvmSettings)),
    "feed": settings(keys(FeedSettings)),
    "links": settings(keys(Link)),
    "reference": settings(keys(ReferenceSettings)),
    "source": settings(keys(VenueSource)),
    "other-sources": settings(
        keys(SOURCES["http"], VenueSource, " (http)"),
        *(keys(SOURCES[name], SourceSettings, f" ({name})") for name in ("feed", "reference")),
    ),
    "pools": settings(keys(SOURCES["curve"], SourceSettings)),
    "venues": venues(),
    "receiver": settings(
        keys(Receiver), *(keys(model, Receiver, f" ({name})") for name, model in RECEIVERS.items())
    ),
    "feed-metrics": metrics(FEED_METRICS, common=3),
    "agent-metrics": metrics(AGENT_METRICS),
    "protocol-metrics": metrics(PROTOCOL_METRICS),
    "runbook": runbook(),
    **{
        f"type-{name}": settings(
            keys(
                protocol.settings_model,
                EvmSettings if issubclass(protocol.settings_model, EvmSettings) else OracleSettings,
                " (oracle)",
            ),
            keys(protocol.feed_model, FeedSettings),
        )
        for name, protocol in ORACLES.items()
    },
}
