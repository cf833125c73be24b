"""Turns rules files into everything that the agent runs."""
