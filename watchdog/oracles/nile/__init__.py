"""Nile Markets: FX forwards for each pair, and the protocol's mode."""

from .oracle import Nile

__all__ = ["Nile"]
