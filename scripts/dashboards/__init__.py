"""The source of the Grafana dashboards. `make generated` writes them."""

from .feed import FEED
from .health import HEALTH
from .overview import OVERVIEW

DASHBOARDS = {"overview": OVERVIEW, "feed": FEED, "health": HEALTH}
