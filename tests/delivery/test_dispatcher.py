"""Routes, couriers and a real state file together, on simulated time."""

import asyncio
import json
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from oracle_watchdog.core.alerts import Transition
from oracle_watchdog.delivery.receivers.base import Undelivered
from oracle_watchdog.state.store import Store
from tests.delivery.office import CHAT, PAGER, Office
from tests.delivery.samples import HALT, alert, depeg, receiver
from tests.delivery.simulated import START

pytestmark = pytest.mark.looptime


@pytest.fixture
def open_office(tmp_path, cleanup):
    def start(**receivers):
        office = Office(tmp_path / "state.db", **receivers)
        cleanup.callback(lambda: office.store.close())
        return office

    return start


async def forbidden(body):
    raise Undelivered("HTTP 403")


async def malformed(body):
    raise Undelivered("HTTP 400", final=True)


async def hung(body):
    await asyncio.sleep(10)
    raise Undelivered("no answer in time")


@pytest.mark.parametrize("fault", [forbidden, malformed, hung])
async def test_it_is_stuck_until_the_only_receiver_takes_the_page(open_office, fault):
    office = open_office()
    office.sender.faults[PAGER] = fault
    await office.hold(1)
    assert not office.dispatcher.is_stuck()
    await office.hold(6, alert())
    assert office.dispatcher.is_stuck()
    await office.restart()
    assert office.dispatcher.is_stuck()
    office.sender.faults.clear()
    await office.hold(300, alert())
    assert (office.dispatcher.is_stuck(), office.pages()) == (False, ["trigger STALE/o:X"])


@pytest.mark.parametrize(("kinds", "stuck"), [([], False), (["LOW_GAS"], True)])
async def test_another_receiver_counts_only_if_it_would_hear(open_office, kinds, stuck):
    office = open_office(ops=receiver("slack", CHAT, kinds=kinds))
    office.sender.faults[PAGER] = forbidden
    await office.hold(6, alert())
    assert office.dispatcher.is_stuck() is stuck
    await office.dispatcher.close(0)


async def test_a_restart_rings_nobody_and_remembers_the_worst_size(open_office):
    office = open_office()
    for size in (0.1, 0.01, 0.15, 0.2):
        await office.hold(2, depeg(size))
        await office.restart()
    await office.hold(2)
    assert office.pages() == [
        "trigger DEPEG/o:X",
        "trigger DEPEG/o:X#size-3",
        "resolve DEPEG/o:X",
        "resolve DEPEG/o:X#size-3",
    ]
    assert office.marks == [True, True, False]


async def test_a_restart_between_two_keys_still_closes_the_old_one_last(open_office):
    office = open_office()
    await office.hold(2, depeg(0.03))
    office.sender.faults[PAGER] = forbidden
    await office.hold(2, depeg(0.3))
    await office.restart()
    office.sender.faults.clear()
    await office.hold(2, depeg(0.3))
    assert office.pages()[1:] == ["trigger DEPEG/o:X#size-2", "resolve DEPEG/o:X"]


async def test_a_halt_that_was_told_holds_feeds_back_after_a_restart(open_office):
    office = open_office()
    await office.hold(2, HALT)
    await office.restart()
    await office.hold(20, HALT, alert())
    assert office.pages() == ["trigger CHAIN_HALTED/c"]


async def test_an_alert_that_fires_and_resolves_in_one_commit_is_sent(open_office):
    office = open_office()
    office.commit([Transition(0, status, depeg(0.3)) for status in ("firing", "resolved")])
    await office.hold(2)
    assert office.pages() == ["trigger DEPEG/o:X", "resolve DEPEG/o:X"]
    assert office.marks == [True, False]


def first_release_page(kind, details):
    place = {"chain": "c", "oracle": "o", "feed": "X", "explorer": None}
    member = {"kind": kind, "subject": "o:X", "severity": "critical", "started": 0.0}
    member |= {"summary": "Bad.", "details": details, "place": place, "cause": None}
    page = {"receiver": "oncall", "key": f"{kind}/o:X", "grouped": False, "has_grown": False}
    page |= {"opened_at": START, "told_at": START, "members": {"o:X": member}, "recovered": {}}
    page["destination"] = receiver("pagerduty", PAGER).destination
    return f"oncall\n{kind}/o:X", json.dumps(page)


async def test_the_first_releases_pages_ring_nobody_and_resolve_under_their_keys(
    open_office, tmp_path
):
    Store(tmp_path / "state.db").close()
    rows = first_release_page("STALE", {}), first_release_page("DEPEG", {"oracle_ratio": "-0.1"})
    with closing(sqlite3.connect(tmp_path / "state.db")) as database, database:
        database.executemany("INSERT INTO pages VALUES (?, ?)", rows)
    office = open_office()
    stored = alert(), replace(depeg(None), details={"oracle_ratio": "-0.1"})
    office.open = {one.key: one for one in stored}
    await office.hold(2, *stored)
    await office.hold(2, alert(), depeg(0.11))
    await office.hold(2, alert())
    await office.hold(2)
    assert office.pages() == ["resolve DEPEG/o:X", "resolve STALE/o:X"]
    assert not any(office.marks)
