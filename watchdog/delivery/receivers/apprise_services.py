"""The Apprise services that keep incidents, and how each is told which one a message is about."""

from functools import cache
from hashlib import sha256
from typing import Any
from urllib.parse import quote, urlsplit

# By scheme, the URL parameter that names an incident.
IDENTITY_PARAMETER = {
    "firehydrant": "dedup",
    "goalert": "dedup",
    "goalerts": "dedup",
    "ilert": "dedup",
    "incidentio": "dedup",
    "jira": "alias",
    "opsgenie": "alias",
    "opsimate": "dedup",
    "opsimates": "dedup",
    "pagerduty": "dedup",
    "pagertree": "tid",
    "signl4": "external_id",
    "splunk": "entity_id",
    "squadcast": "dedup",
    "victorops": "entity_id",
}
# Their plugins send neither an identity nor a resolve.
_CANNOT_RESOLVE = {"betterstack": "Better Stack", "spike": "Spike.sh", "xmatters": "xMatters"}
_OVERRIDDEN = {"action", "status", "thirdparty", *IDENTITY_PARAMETER.values()}


def plugin_for(url: str) -> Any:
    """None unless the URL names exactly one service."""
    import apprise  # Slow to import, and large.

    services = apprise.Apprise()
    return services[0] if services.add(url) and len(services) == 1 else None


@cache
def scheme_of(url: str) -> str:
    scheme = url.partition("://")[0].lower()
    # Apprise also takes some vendors' own https addresses.
    if scheme in ("http", "https") and (plugin := plugin_for(url)) is not None:
        return urlsplit(str(plugin.url())).scheme
    return scheme


def why_refused(url: str) -> str | None:
    scheme = scheme_of(url)
    if scheme not in _CANNOT_RESOLVE:
        return None
    if scheme == "betterstack" and getattr(plugin_for(url), "mode", None) == "logs":
        return None
    return (
        f"Apprise cannot resolve an incident in {_CANNOT_RESOLVE[scheme]}, so each recovery and "
        "reminder would page as a new one; reach it through an `alertmanager` receiver"
    )


def identity(url: str, key: str) -> str:
    """A hash, since the services differ in the length and characters that they allow."""
    return key if scheme_of(url) == "pagerduty" else sha256(key.encode()).hexdigest()[:32]


def url_for(url: str, key: str) -> str:
    """The URL that opens the incident of this key, or closes it with a `success` message."""
    if not (parameter := IDENTITY_PARAMETER.get(scheme_of(url))):
        return url
    address, _, query = url.partition("?")
    kept = [p for p in query.split("&") if p and p.partition("=")[0].lower() not in _OVERRIDDEN]
    added = [f"{parameter}={quote(identity(url, key), safe='')}", "action=map"]
    return f"{address}?{'&'.join(kept + added)}"


def close_by_alias(url: str, key: str) -> tuple[str, dict[str, str]] | None:
    """The address and headers that close an Opsgenie or Jira alert.

    Their plugins close only what the same plugin object opened, which no restart survives.
    """
    if IDENTITY_PARAMETER.get(scheme_of(url)) != "alias" or (plugin := plugin_for(url)) is None:
        return None
    from apprise.plugins.jira import JIRA_API_LOOKUP
    from apprise.plugins.opsgenie import OPSGENIE_API_LOOKUP

    regions: Any = JIRA_API_LOOKUP if scheme_of(url) == "jira" else OPSGENIE_API_LOOKUP
    address = f"{regions[plugin.region_name]}/{identity(url, key)}/close?identifierType=alias"
    return address, {"Authorization": f"GenieKey {plugin.apikey}"}
