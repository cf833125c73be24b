"""Looks at relayers, in a loop of its own so that no alert waits for it."""
