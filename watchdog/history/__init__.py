"""Recorded prices: import, replay, reports and cadence."""
