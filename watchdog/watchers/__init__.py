"""Reads chains: a polling watcher for state and an event watcher for what happens between."""
