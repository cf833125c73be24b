"""Any view function that returns a price."""

from .oracle import ViewCall

__all__ = ["ViewCall"]
