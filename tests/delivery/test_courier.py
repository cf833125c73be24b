import asyncio

import pytest

from oracle_watchdog.core import words
from oracle_watchdog.delivery.courier import Courier
from oracle_watchdog.delivery.receivers.base import Undelivered
from oracle_watchdog.state.outbox import Message
from tests.delivery.samples import alert, receiver
from tests.delivery.simulated import START, scripted_sender
from tests.support.rules import NOWHERE

pytestmark = pytest.mark.looptime


def message(feed="X", reason="new", severity="warning", time=START):
    return Message("r", str(feed), reason, time, (alert(feed, severity),))


def start(messages, *faults, type="slack"):
    """Each of the first requests meets the next fault."""
    sender, left = scripted_sender(), list(faults)

    async def fail(body):
        if left:
            raise left.pop(0)

    sender.faults[NOWHERE] = fail
    courier = Courier(receiver(type), sender, lambda attempt: None)
    for number, one in enumerate(messages):
        courier.submit(number, one)
    return courier


async def taken(courier):
    await asyncio.wait(courier.tasks)
    return courier.sender.taken


async def test_retry_after_is_obeyed_and_one_refusal_stops_no_other():
    faults = Undelivered("HTTP 429", wait=20), Undelivered("HTTP 400", final=True)
    courier = start(map(message, range(50)), *faults)
    assert (await taken(courier))[0][0] == 20
    assert courier.outcomes == {"sent": 49, "retried": 1, "refused": 1}


async def test_a_trigger_and_its_resolve_keep_their_order_through_an_outage():
    courier = start([message(), message(reason="resolved")], *[Undelivered("HTTP 403")] * 9)
    assert [body["text"].split()[0] for _, body in await taken(courier)] == ["STALE", "Resolved:"]


async def test_a_message_is_given_up_after_a_week():
    courier = start([message(time=START - 8 * 86400)], Undelivered("HTTP 503"))
    assert (await taken(courier), courier.outcomes["refused"]) == ([], 1)


async def test_a_critical_alert_passes_a_backlog_of_warnings():
    courier = start(map(message, range(200)))
    await asyncio.sleep(10.5)
    courier.submit(200, message("urgent", severity="critical"))
    assert [at for at, body in await taken(courier) if "urgent" in body["text"]] == [11]


@pytest.mark.parametrize(("type", "most"), [("slack", 65), ("pagerduty", 120)])
async def test_sends_stay_within_the_services_rate(type, most):
    times = [at for at, _ in await taken(start(map(message, range(200)), type=type))]
    assert len(times) == 200
    assert sum(at <= 60 for at in times) == most


async def test_a_step_of_the_wall_clock_changes_dates_and_not_retries():
    courier = start([message()], Undelivered("HTTP 503"), type="pagerduty")
    courier.sender.clock.error = 30 * 86400
    ((at, event),) = await taken(courier)
    assert at < 2
    assert event["payload"]["timestamp"] == words.timestamp(START + 30 * 86400)


async def test_a_new_address_ends_the_wait_that_the_old_one_asked_for():
    courier = start([message()], Undelivered("HTTP 503", wait=3600))
    await asyncio.sleep(5)
    courier.readdress(receiver("slack", f"{NOWHERE}/new"), courier.sender)
    assert [at for at, _ in await taken(courier)] == [5]
