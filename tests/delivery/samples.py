"""Alerts and receivers for the delivery tests."""

from decimal import Decimal

from oracle_watchdog.core.alerts import Alert, Kind, Place, Severity
from oracle_watchdog.delivery.receivers import RECEIVERS
from tests.support.rules import NOWHERE

HALT = Alert(Kind.CHAIN_HALTED, "c", Severity.CRITICAL, 0, "Halted.", place=Place("c"))


def alert(feed="X", severity="critical", kind=Kind.STALE, size=None, started=0):
    place, size = Place("c", "o", str(feed)), size and Decimal(str(size))
    return Alert(kind, f"o:{feed}", Severity(severity), started, "Bad.", place=place, size=size)


def depeg(size, severity="critical", feed="X"):
    return alert(feed, severity, Kind.DEPEG, size)


def many(count, first=0):
    return [alert(n) for n in range(first, first + count)]


def receiver(type, address=NOWHERE, **settings):
    addresses = {
        "pagerduty": {"url": address, "routing_key": "k" * 32},
        "slack": {"url": address},
        "apprise": {"url": address.replace("http:", "json:")},
        "alertmanager": {"urls": address},
    }
    return RECEIVERS[type](type=type, **addresses[type] | settings)
