import asyncio
import json
import time
from dataclasses import replace
from decimal import Decimal

import pytest

from oracle_watchdog import net
from oracle_watchdog.clock import Clock
from oracle_watchdog.core.alerts import Alert, Kind, Place, Severity
from oracle_watchdog.delivery.courier import Courier
from oracle_watchdog.delivery.receivers import RECEIVERS
from oracle_watchdog.delivery.receivers.base import Sender, Undelivered
from oracle_watchdog.state.outbox import Message
from tests.support.rules import NOWHERE
from tests.support.servers import HANG_UP, Reply, pages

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


def receiver(type, server):
    addresses = {
        "pagerduty": {"url": server.url, "routing_key": "k" * 32},
        "slack": {"url": server.url},
        "apprise": {"url": f"json://127.0.0.1:{server.port}/hook"},
        "alertmanager": {"urls": [NOWHERE, server.url]},
    }
    return RECEIVERS[type](type=type, **addresses[type])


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
        (Reply(410), True),
        (Reply(429), False),
        (Reply(500), False),
        (HANG_UP, False),
    ],
)
async def test_failures_are_passing_or_final(serve, sender, type, reply, final):
    with pytest.raises(Undelivered) as raised:
        await receiver(type, serve(lambda request: reply)).send(message(), sender)
    assert raised.value.final is final


async def deliver(server, sender, messages):
    attempts = []
    courier = Courier(receiver("slack", server), sender, attempts.append)
    for number, one in enumerate(messages):
        courier.submit(number, one)
    await asyncio.wait(courier.tasks, timeout=40)
    return courier, attempts


async def test_retry_after_is_obeyed_and_one_refusal_stops_no_other(serve, sender):
    server = serve(lambda r: Reply(400, "invalid_payload") if "#17" in r.body["text"] else Reply())
    server.queue.append(Reply(429, "", [("Retry-After", "2")]))
    courier, _ = await deliver(server, sender, [message(key=n, summary=f"#{n}") for n in range(50)])
    assert courier.outcomes == {"sent": 49, "retried": 1, "refused": 1}
    assert server.requests[1].time - server.requests[0].time >= 2


async def test_a_trigger_and_its_resolve_keep_their_order_through_an_outage(serve, sender):
    (server := serve()).queue.extend([Reply(503), HANG_UP])
    await deliver(server, sender, [message(), message("resolved")])
    assert [body["text"].split()[0] for body in server.bodies()] == ["STALE", "Resolved:"]


async def test_a_message_is_given_up_after_a_week(serve, sender):
    old = replace(message(), time=time.time() - 8 * 86400)
    _, (attempt,) = await deliver(serve(lambda request: Reply(503)), sender, [old])
    assert attempt.is_last


async def test_a_refused_resend_is_reported(serve, sender):
    attempts, server = [], serve(lambda request: Reply(401))
    await Courier(receiver("alertmanager", server), sender, attempts.append).resend("am", [ALERT])
    assert [bool(attempt.fault) for attempt in attempts] == [True]


async def test_a_shards_own_alerts_are_distinct_in_alertmanager(serve, sender):
    for place in (Place("base"), PLACE):
        await receiver("alertmanager", server := serve()).send(
            message(place=place), sender._replace(shard="0")
        )
        assert server.bodies()[0][0]["labels"].get("shard") == (None if place.oracle else "0")


async def test_a_new_address_ends_the_wait_that_the_old_one_asked_for(serve, sender):
    old, new, failed = (
        serve(lambda r: Reply(503, "", [("Retry-After", "3600")])),
        serve(),
        asyncio.Event(),
    )
    courier = Courier(receiver("slack", old), sender, lambda attempt: failed.set())
    courier.submit(1, message())
    await failed.wait()
    courier.readdress(receiver("slack", new), sender)
    await asyncio.wait(courier.tasks, timeout=40)
    assert len(new.bodies()) == 1


def test_apprise_takes_one_service_to_a_receiver():
    assert RECEIVERS["apprise"](
        type="apprise", url="json://127.0.0.1:1, json://127.0.0.1:2"
    ).fault()
