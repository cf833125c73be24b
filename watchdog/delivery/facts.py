"""What routing needs to know of the engine and the silences, at one moment."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from ..core.alerts import Alert, AlertKey


class RoutingFacts(NamedTuple):
    now: float
    open: Mapping[AlertKey, Alert]
    # Those that resolved since the last update.
    resolved: Mapping[AlertKey, Alert]
    is_silenced: Callable[[Alert], bool]
    # The alert of its chain that explains it, if any.
    held_back_by: Callable[[Alert], Alert | None]
    # How many more that could share its group will fire within so many seconds.
    about_to_fire: Callable[[Alert, float], int]
    # Whether its chain is about to be found halted, unless a block comes.
    may_be_held_back: Callable[[Alert], bool] = lambda alert: False
