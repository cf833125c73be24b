"""Observations in, alert transitions out. No network, disk or clock."""
