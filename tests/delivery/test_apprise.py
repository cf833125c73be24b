"""Apprise's real plugins. Their addresses are fixed, so the transport is replaced."""

import json
from io import BytesIO

import pytest
import requests
from pydantic import ValidationError

from oracle_watchdog.delivery.receivers.apprise_services import IDENTITY_PARAMETER, identity
from oracle_watchdog.delivery.receivers.base import Sender
from oracle_watchdog.state.outbox import Message
from tests.delivery.samples import alert, receiver

KEY, UUID = "a1" * 16, "8b799edf-6f98-4d3a-9be7-2862fb4e5752"
# Each URL, and what its service is sent to close an incident.
SERVICES = {
    f"firehydrant://{KEY}": "CLOSED",
    f"goalert://127.0.0.1:1/{UUID}": "close",
    f"ilert://{KEY}": "RESOLVE",
    f"incidentio://01GW2G3V0S59R238FAHPDS1R66/{KEY}": "resolved",
    f"jira://{UUID}": "/close",
    f"opsgenie://{UUID}?action=new": "/close",
    f"opsimate://{KEY}@127.0.0.1:1": "resolve",
    f"pagerduty://{KEY}@apikey?dedup=fixed": "resolve",
    "pagertree://int_a1a1a1a1a1": "resolve",
    f"signl4://{KEY}": "resolved",
    f"splunk://route@{UUID}/fixed": "RECOVERY",
    f"squadcast://{KEY}": "resolve",
    f"victorops://route@{UUID}": "RECOVERY",
}


@pytest.fixture
def sent(monkeypatch):
    seen = []

    def answer(adapter, request, **options):
        seen.append(f"{request.method} {request.url} {request.body}")
        response = requests.Response()
        response.status_code, response.request, response.url = 200, request, request.url
        response.raw = BytesIO(json.dumps({"result": "success", "requestId": UUID}).encode())
        return response

    monkeypatch.setattr(requests.adapters.HTTPAdapter, "send", answer)
    return seen


@pytest.mark.parametrize(("url", "closing"), SERVICES.items())
async def test_a_stateful_service_opens_and_closes_each_alert_by_itself(sent, url, closing):
    class Recorder(Sender):
        async def post(self, url, *rest):
            sent.append(url)

    sender = Recorder(None, None, "")
    for reason, key in (("new", "first"), ("new", "second"), ("resolved", "first")):
        # A new receiver each time, as after a restart.
        await receiver("apprise", url=url).send(Message("r", key, reason, 0, (alert(),)), sender)
    first, second = identity(url, "first"), identity(url, "second")
    assert [(first in one, second in one, closing in one) for one in sent] == [
        (True, False, False),
        (False, True, False),
        (True, False, True),
    ]
    assert receiver("apprise", url=url).wakes


def test_every_stateful_scheme_is_tested():
    tested = {url.partition(":")[0] for url in SERVICES}
    assert {scheme.removesuffix("s") for scheme in IDENTITY_PARAMETER.keys() - tested} <= tested


@pytest.mark.parametrize(
    ("url", "reason"),
    [
        (f"spike://{KEY}", "cannot resolve"),
        (f"betterstack://{KEY}", "cannot resolve"),
        (f"pagerduty://{KEY}@apikey  # production", "comment"),
    ],
)
def test_a_url_that_cannot_work_is_refused_with_the_reason(url, reason):
    with pytest.raises(ValidationError, match=reason):
        receiver("apprise", url=url)


def test_a_receiver_takes_one_service():
    assert receiver("apprise", url="json://127.0.0.1:1, json://127.0.0.1:2").fault()
