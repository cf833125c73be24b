"""A JSON Schema of the rules, for completion in editors. `validate` checks much more."""

from collections.abc import Mapping
from typing import Any

from ..config.chain import ChainSettings
from ..config.feed import FeedSettings
from ..config.section import Section
from ..delivery.receivers import RECEIVERS
from ..oracles import ORACLES
from ..references.settings import ReferenceSettings
from .model import TopSettings
from .references import SOURCES

Schema = dict[str, Any]


def rules_schema() -> Schema:
    shared: Schema = {}

    def keys(model: type[Section], **nested: Schema) -> Schema:
        """Nothing is required, since defaults and other files may supply it."""
        schema = model.model_json_schema()
        shared.update(schema.get("$defs", {}))
        properties = {name: _tidy(key) for name, key in schema["properties"].items()} | nested
        shared[model.__name__] = {
            "type": ["object", "null"],
            "properties": properties,
            "additionalProperties": False,
        }
        return {"$ref": f"#/$defs/{model.__name__}"}

    oracles: Schema = {}
    defaults: Schema = {}
    for name, protocol in ORACLES.items():
        feed = keys(protocol.feed_model)
        defaults |= shared[protocol.feed_model.__name__]["properties"]
        keys(protocol.settings_model, defaults=feed, feeds=_named(feed))
        oracles[name] = shared.pop(protocol.settings_model.__name__)
    keys(FeedSettings)
    source = _by_type({name: keys(model) for name, model in SOURCES.items()})
    keys(
        TopSettings,
        defaults={"properties": defaults | shared.pop("FeedSettings")["properties"]},
        chains=_named(keys(ChainSettings)),
        oracles=_named(_by_type(oracles)),
        references=_named(keys(ReferenceSettings, sources={"type": "array", "items": source})),
        markets=_named({"type": "string"}),
        receivers=_named(_by_type({name: keys(model) for name, model in RECEIVERS.items()})),
    )
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Oracle Watchdog rules",
        **shared.pop("TopSettings"),
        "$defs": shared,
    }


def _tidy(key: Schema) -> Schema:
    return {name: value for name, value in key.items() if name != "title"}


def _named(entry: Schema) -> Schema:
    return {"type": ["object", "null"], "additionalProperties": entry}


def _by_type(variants: Mapping[str, Schema]) -> Schema:
    cases = [
        {"if": {"properties": {"type": {"const": name}}, "required": ["type"]}, "then": variant}
        for name, variant in variants.items()
    ]
    return {"properties": {"type": {"enum": list(variants)}}, "allOf": cases}
