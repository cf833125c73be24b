"""One module for each place that alerts can go."""

from .alertmanager import Alertmanager
from .apprise import Apprise
from .base import Receiver
from .pagerduty import PagerDuty
from .slack import Slack

RECEIVERS: dict[str, type[Receiver]] = {
    "pagerduty": PagerDuty,
    "slack": Slack,
    "apprise": Apprise,
    "alertmanager": Alertmanager,
}
