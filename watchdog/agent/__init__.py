"""Wires watchers, core, delivery and web together."""
