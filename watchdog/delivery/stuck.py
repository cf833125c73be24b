"""Whether an alert is waiting that nobody can be told about. The dead man's ping then stops."""

from collections.abc import Iterator, Mapping

from ..core.alerts import Alert, Kind
from .courier import Courier
from .facts import RoutingFacts
from .route import Route

# A backlog that has not moved for this long is not being taken, though no error has come yet.
_HUNG_AFTER = 5.0
# DELIVERY_FAILED fires within this time of a failure, unless the rules switch it off.
_FAILURE_RAISED_WITHIN = 240.0


def is_stuck(
    routes: Mapping[str, Route], couriers: Mapping[str, Courier], facts: RoutingFacts
) -> bool:
    live = [route for route in routes.values() if not route.retired]
    taking = [r for r in live if _is_taking(r, couriers[r.name], facts.now)]
    for route in live:
        others = [other for other in taking if other is not route]
        for alert, since in _waiting(route, route in taking, facts):
            failure = facts.open.get((Kind.DELIVERY_FAILED, route.name))
            if not failure and facts.now - since < _FAILURE_RAISED_WITHIN:
                failure = Alert(Kind.DELIVERY_FAILED, route.name, alert.severity, since, "")
            news = [alert, failure] if failure else [alert]
            if not any(_would_hear(other, one, facts) for other in others for one in news):
                return True
    return False


def _is_taking(route: Route, courier: Courier, now: float) -> bool:
    if route.backlog:
        return not courier.error and now - route.backlog.moved_at < _HUNG_AFTER
    return not (courier.error and route.receiver.mirrors and route.pages.by_key)


def _waiting(route: Route, is_taking: bool, facts: RoutingFacts) -> Iterator[tuple[Alert, float]]:
    """Each alert that the receiver is owed, and since when."""
    if not is_taking:
        yield from ((alert, message.time) for message in route.backlog for alert in message.alerts)
    for page in route.pages.by_key.values():
        # A mirror's alerts expire when it stops taking resends.
        if page.refused or (route.receiver.mirrors and not is_taking):
            owed = (a for a in page.members.values() if not facts.is_silenced(a))
            yield from ((a, page.opened_at) for a in owed if route.receiver.accepts(a))


def _would_hear(route: Route, alert: Alert, facts: RoutingFacts) -> bool:
    if page := route.pages.by_alert.get(alert.key):
        return not page.refused
    is_about_itself = alert.key == (Kind.DELIVERY_FAILED, route.name)
    return route.receiver.accepts(alert) and not is_about_itself and not facts.is_silenced(alert)
