"""Rules written as dictionaries."""

import tempfile
from pathlib import Path

import yaml

from oracle_watchdog.rulebook.load import load

ADDRESS = "0x" + "11" * 20
NOWHERE = "http://127.0.0.1:1"


def write_rules(path, document):
    path.write_text(yaml.safe_dump(document, sort_keys=False))
    return path


def rulebook(document):
    with tempfile.TemporaryDirectory() as folder:
        return load([write_rules(Path(folder) / "rules.yaml", document)], {})


def rules_for(rpc, oracle, chain=None, **sections):
    """One chain called `local`, with one oracle called `o`."""
    return {
        "chains": {"local": {"rpc": rpc, "poll": "200ms", "max_head_age": "1h", **(chain or {})}},
        "oracles": {"o": {"chain": "local", **oracle}},
        **sections,
    }


def http_source(url=NOWHERE, **more):
    return {"type": "http", "url": url, "price": "price", **more}
