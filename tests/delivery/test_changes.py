"""Skipping the commits in which nothing changed alters nothing that anyone is told."""

import asyncio
import sqlite3
from contextlib import closing
from random import Random
from unittest.mock import Mock

import pytest

from oracle_watchdog.core.alerts import Transition
from oracle_watchdog.delivery.changes import Change
from oracle_watchdog.delivery.receivers.base import Undelivered
from oracle_watchdog.delivery.route import Route
from oracle_watchdog.state import silences
from tests.delivery.office import CHAT, PAGER, Office
from tests.delivery.samples import HALT, alert, depeg, many, receiver

pytestmark = pytest.mark.looptime


async def refuse(body):
    raise Undelivered("HTTP 400", final=True)


async def dawdle(body):
    await asyncio.sleep(7.3)


def silence(office, subject, seconds):
    with closing(sqlite3.connect(office.store.path)) as database:
        silences.add(database, [], [subject], office.sender.clock.wall() + seconds, "")


async def play(office, seed):
    random, groups = Random(seed), {}
    for _ in range(40):
        match random.randrange(8):
            case 0:
                groups["halt"] = random.choice([[], [HALT]])
            case 1:
                groups["stale"] = many(random.choice([0, 1, 6, 7]))
            case 2 | 3 | 4:
                feed, size = random.choice([0, 1, "X"]), random.choice([0.01, 0.03, 0.1, 0.4])
                groups[feed] = [depeg(size, "critical" if size > 0.02 else "warning", feed)]
            case 5:
                silence(office, random.choice(["o:*", "o:X"]), random.choice([20.5, 200.5]))
            case 6:
                office.sender.faults.clear()
                if fault := random.choice([None, refuse, dawdle]):
                    office.sender.faults[PAGER] = fault
            case 7:
                groups.pop(random.choice([0, 1, "X"]), None)
                brief = depeg(0.2, feed="brief")
                office.commit([Transition(0, status, brief) for status in ("firing", "resolved")])
        await office.hold(random.choice([1, 10, 130]), *(a for g in groups.values() for a in g))
    await office.dispatcher.close(0)
    office.store.close()
    # Different keys that are sent in the same instant have no order.
    return sorted(office.sender.taken, key=repr), office.marks


@pytest.mark.parametrize("seed", range(3))
async def test_the_same_is_sent_at_the_same_times_as_when_nothing_is_skipped(tmp_path, seed):
    chat = receiver("slack", CHAT, repeat="200s", group_wait="3s")
    usual, thorough = (Office(tmp_path / name, ops=chat) for name in ("a.db", "b.db"))
    thorough.dispatcher._changes.compare = lambda *_: Change(is_news=True)
    found, expected = await asyncio.gather(play(usual, seed), play(thorough, seed))
    assert found == expected
    assert len(found[0]) > 20


async def test_alerts_that_stand_or_are_muted_cost_no_routing(tmp_path, monkeypatch):
    office = Office(tmp_path / "state.db")
    silence(office, "o:muted", 3600)
    standing = [*many(6), alert("muted")]
    await office.hold(10, *standing, depeg(0.1))
    monkeypatch.setattr(Route, "update", update := Mock(return_value=[]))
    await office.hold(30, *standing, depeg(0.11))
    assert not update.called
    await office.hold(0, *standing, depeg(0.2))
    assert update.called
    office.store.close()


async def test_gathered_news_a_reminder_and_the_end_of_a_silence_need_only_time(tmp_path):
    office = Office(tmp_path / "state.db", oncall=receiver("pagerduty", PAGER, repeat="400s"))
    silence(office, "o:X", 200.5)
    await office.hold(30, *many(5), depeg(0.1))
    await office.hold(500, *many(6), depeg(0.1))
    assert [(time, body["payload"]["summary"][:10]) for time, body in office.sender.taken] == [
        (0, "STALE o (5"),
        (121, "Spreading:"),
        (201, "DEPEG o:X:"),
        (521, "Still open"),
    ]
    office.store.close()
