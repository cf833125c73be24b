import json
import time
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

import pytest
from pydantic import ValidationError

from oracle_watchdog import net
from oracle_watchdog.clock import Clock
from oracle_watchdog.core.alerts import Alert, Kind, Place, Severity
from oracle_watchdog.delivery.courier import Courier
from oracle_watchdog.delivery.receivers.base import Sender, Undelivered
from oracle_watchdog.delivery.trial import try_receivers
from oracle_watchdog.state.outbox import Message
from tests.delivery import samples
from tests.support.rules import NOWHERE
from tests.support.servers import HANG_UP, Reply, pages

SIGN_IN = "\n<!DOCTYPE html><html><title>Sign in</title></html>"
PLACE = Place("base", "ifa", "USDT/USD", "https://explorer.test/address/0x1")
ALERT = Alert(
    Kind.STALE,
    "ifa:USDT/USD",
    Severity.CRITICAL,
    1.7e9,
    "Late.",
    {"price": Decimal(1)},
    PLACE,
    "Gas.",
)


def message(reason="new", key="STALE/ifa:USDT/USD", **changes):
    return Message("r", key, reason, time.time(), (replace(ALERT, **changes),))


def receiver(type, server, **settings):
    if type == "alertmanager":
        settings = {"urls": [NOWHERE, server.url]} | settings
    return samples.receiver(type, server.url, **settings)


@pytest.fixture
async def sender():
    async with net.new_session() as session:
        yield Sender(session, Clock(), "https://runbook.test")


async def test_a_page_can_be_acted_on_and_is_resolved_under_its_key(serve, sender):
    server = serve()
    for reason in ("new", "resolved"):
        await receiver("pagerduty", server).send(message(reason), sender)
    assert pages(server) == [("trigger", "STALE/ifa:USDT/USD"), ("resolve", "STALE/ifa:USDT/USD")]
    trigger = server.bodies()[0]
    assert trigger["payload"]["summary"] == "STALE ifa:USDT/USD: Late. Likely cause: Gas."
    assert trigger["payload"]["custom_details"]["since"] == "2023-11-14T22:13:20Z"
    assert [link["href"] for link in trigger["links"]] == [
        PLACE.explorer,
        "https://runbook.test#stale",
    ]


@pytest.mark.parametrize("type", ["pagerduty", "slack", "apprise", "alertmanager"])
async def test_every_receiver_links_to_the_feeds_page(serve, sender, type):
    sender = replace(sender, agent_url="https://agent.test")
    await receiver(type, server := serve()).send(message(subject="o:A&B #1/C"), sender)
    assert "https://agent.test/feed?subject=o:A%26B%20%231/C" in json.dumps(server.bodies())


async def test_outside_text_stays_text_in_slack(serve, sender):
    hostile = "<!channel> <http://evil.test|click> &"
    await receiver("slack", server := serve()).send(
        message(summary=hostile, subject=hostile), sender
    )
    sent = json.dumps(server.bodies())
    assert "&lt;!channel&gt; &lt;http://evil.test|click&gt; &amp;" in sent
    assert "<!" not in sent and "<http://evil" not in sent


async def test_a_huge_group_fits_the_vendors_limits(serve, sender):
    alerts = tuple(
        replace(ALERT, subject=f"o:{n}", summary="<" * 600, place=replace(PLACE, feed="&" * 99))
        for n in range(5000)
    )
    server = serve()
    for type in ("slack", "pagerduty"):
        await receiver(type, server).send(Message("r", "k", "new", 0, alerts, True), sender)
    slack, page = server.bodies()
    assert max(len(block["text"]["text"]) for block in slack["blocks"] if "text" in block) <= 3000
    assert len(page["payload"]["summary"]) <= 1024
    assert len(json.dumps(page)) < 512_000


async def test_apprise_gets_plain_text(serve, sender):
    await receiver("apprise", server := serve()).send(message("resolved"), sender)
    (body,) = server.bodies()
    assert (body["title"], body["type"]) == ("Resolved: STALE ifa:USDT/USD", "success")


async def test_alertmanager_ends_the_old_severity_and_one_instance_is_enough(serve, sender):
    await receiver("alertmanager", server := serve()).send(message("escalated"), sender)
    new, old = server.bodies()[0]
    assert (new["labels"]["severity"], old["labels"]["severity"]) == ("critical", "warning")
    assert old["startsAt"] < old["endsAt"] < new["endsAt"]


@pytest.mark.parametrize("type", ["pagerduty", "slack", "apprise"])
@pytest.mark.parametrize(
    ("reply", "final"),
    [
        (Reply(400), True),
        (Reply(413), True),
        (Reply(400, "Invalid routing key"), False),
        (Reply(400, SIGN_IN), False),
        *((Reply(status), False) for status in (401, 403, 404, 410)),
        (Reply(429), False),
        (Reply(500), False),
        (HANG_UP, False),
    ],
)
async def test_only_a_refusal_of_the_message_itself_is_final(serve, sender, type, reply, final):
    with pytest.raises(Undelivered) as raised:
        await receiver(type, serve(lambda request: reply)).send(message(), sender)
    assert raised.value.final is final


async def test_a_refused_resend_is_reported(serve, sender):
    attempts, server = [], serve(lambda request: Reply(401))
    await Courier(receiver("alertmanager", server), sender, attempts.append).resend("am", [ALERT])
    assert [bool(attempt.fault) for attempt in attempts] == [True]


async def test_a_shards_own_alerts_are_distinct_in_alertmanager(serve, sender):
    for place in (Place("base"), PLACE):
        await receiver("alertmanager", server := serve()).send(
            message(place=place), replace(sender, shard="0")
        )
        assert server.bodies()[0][0]["labels"].get("shard") == (None if place.oracle else "0")


@pytest.mark.parametrize(
    ("type", "reply"),
    [
        *(
            (type, Reply(200, SIGN_IN))
            for type in ("pagerduty", "slack", "apprise", "alertmanager")
        ),
        *(
            (type, Reply(200, body))
            for type in ("pagerduty", "slack", "alertmanager")
            for body in ("Please sign in", {"error": "login required"}, {"ok": False})
        ),
        ("pagerduty", Reply(202, {"status": "invalid event"})),
        ("pagerduty", Reply(202, SIGN_IN)),
        ("slack", Reply(200, "")),
    ],
)
async def test_a_reply_that_is_no_acknowledgement_fails_a_send_and_a_test(
    serve, sender, type, reply
):
    wrong = samples.receiver(type, serve(lambda request: reply).url)
    with pytest.raises(Undelivered) as raised:
        await wrong.send(message(), sender)
    assert not raised.value.final
    assert await try_receivers({"r": wrong}, 0, Clock()) == {"r": str(raised.value)}


@pytest.mark.parametrize("type", ["pagerduty", "slack", "alertmanager"])
@pytest.mark.parametrize(
    "reply",
    [
        Reply(202, ""),
        Reply(204, ""),
        *(Reply(200, body) for body in ("ok", {}, {"ok": True}, {"status": "success"})),
    ],
)
async def test_a_compatible_service_may_say_yes_in_its_own_way(serve, type, reply):
    relay = samples.receiver(type, serve(lambda request: reply).url)
    assert await try_receivers({"r": relay}, 0, Clock()) == {"r": None}


@pytest.mark.parametrize("junk", ["  # production", "#production", '"', " x", "x"])
def test_a_routing_key_with_junk_after_it_is_refused_at_load(junk):
    with pytest.raises(ValidationError, match="routing_key"):
        samples.receiver("pagerduty", "https://events.pagerduty.com", routing_key="k" * 32 + junk)


async def test_alertmanager_is_sent_its_headers(serve, sender):
    server, headers = serve(), {"Authorization": "Bearer am-t0ken-1"}
    await receiver("alertmanager", server, headers=headers).send(message(), sender)
    assert server.requests[0].headers["Authorization"] == "Bearer am-t0ken-1"


@pytest.mark.parametrize("error", [-3600, 3600])
async def test_alerts_expire_by_alertmanagers_clock_when_the_hosts_is_wrong(serve, sender, error):
    sender.clock.wall = lambda: time.time() + error
    server = serve()
    for reason, lifetime in (("new", 240), ("resolved", 0)):
        await receiver("alertmanager", server).send(
            replace(message(reason), time=sender.clock.wall()), sender
        )
        ends = datetime.fromisoformat(server.bodies()[-1][0]["endsAt"]).timestamp()
        assert ends == pytest.approx(time.time() + lifetime, abs=60)


@pytest.mark.parametrize("type", ["pagerduty", "slack", "apprise", "alertmanager"])
async def test_a_message_holds_the_runbooks_first_step(serve, sender, type):
    steps = {Kind.STALE: ["Look at the relayer.", "Then wait."]}
    await receiver(type, server := serve()).send(message(), replace(sender, steps=steps))
    assert "Look at the relayer." in json.dumps(server.bodies())
