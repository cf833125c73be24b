"""Measures cost and latency against anvil. Linux only: it reads /proc."""
