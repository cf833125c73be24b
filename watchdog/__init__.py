"""Oracle Watchdog.

The public interface is the command, the rules format, the HTTP routes and the metrics.
Every Python module in this package is internal and may change between releases.
"""

__all__: list[str] = []
