"""Wires watchers, references, the core, delivery and the web together."""
