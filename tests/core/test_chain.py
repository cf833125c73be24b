"""The alerts of a chain and of an oracle as a whole."""

from decimal import Decimal

import pytest

from oracle_watchdog.core.observations import OracleFacts, Sequencer
from tests.support.rules import http_source
from tests.support.timeline import Timeline

QUICK = {"poll": 5, "max_head_age": 120}


def test_a_halt_is_seen_in_elapsed_time_and_holds_feed_alerts_back_until_its_grace_ends():
    feed = Timeline(heartbeat=1200, chain=QUICK)
    feed.publish(0, 1)
    assert [feed.read(at, head_at=0) for at in (0, 120, 121)] == [[], [], ["CHAIN_HALTED critical"]]
    assert feed.read(1980, head_at=0) == ["STALE critical"]
    assert feed.read(1985) == ["CHAIN_HALTED resolved"]
    held = [
        bool(feed.engine.held_back_by(feed.alert("STALE"), feed.start + at)) for at in (1990, 2045)
    ]
    assert held == [True, False]


@pytest.mark.parametrize(("head_at", "found"), [(-600, ["CHAIN_HALTED critical"]), (-580, [])])
def test_an_old_first_head_is_a_halt_unless_a_block_soon_follows(head_at, found):
    feed = Timeline(peg=1, chain=QUICK)
    feed.publish(-600, "0.9")
    assert feed.read(0, head_at=-600) == ["DEPEG critical"]
    assert feed.engine.may_be_held_back(feed.alert("DEPEG"), feed.start + 15)
    assert feed.chain.deadline() == feed.start + 15
    assert feed.read(16, head_at) == found
    assert not feed.engine.may_be_held_back(feed.alert("DEPEG"), feed.start + 16)


def test_a_start_on_an_idle_chain_does_not_make_its_prices_younger():
    feed = Timeline(heartbeat="10m", chain={"poll": 5, "max_head_age": "1h"})
    feed.publish(-1800, 1)
    assert [feed.read(at, head_at=-1800) for at in (0, 16)] == [[], ["STALE critical"]]


def test_a_sequencer_that_is_back_stays_a_warning_through_its_grace():
    feed = Timeline(chain=QUICK)
    feed.publish(0, 1)
    feed.sequencer = Sequencer(False, feed.start)
    assert feed.read(1) == ["CHAIN_HALTED critical"]
    feed.sequencer = Sequencer(True, feed.start + 100)
    found = [feed.read(at) for at in (100, 3699, 3700)]
    assert found == [["CHAIN_HALTED warning"], [], ["CHAIN_HALTED resolved"]]


def test_failing_to_read_is_neither_health_nor_staleness():
    feed = Timeline(peg=1, chain=QUICK)
    feed.publish(0, "0.9")
    feed.read(1)
    assert [feed.fail(at) for at in (10, 40, 41, 9000)] == [[], [], ["RPC_DOWN critical"], []]
    assert feed.engine.unread(feed.start + 41) == ["o:X"]
    assert feed.read(9001) == ["RPC_DOWN resolved", "STALE critical"]


def spend(feed, balances):
    found = []
    for step, balance in enumerate(balances):
        feed.facts = OracleFacts(balances=(("0xrelayer", Decimal(balance)),))
        feed.publish(900 * step, 1)
        found += feed.read(900 * step)
    return found


def test_runway_comes_from_spending_and_a_later_stale_carries_the_balance():
    feed = Timeline()
    assert spend(feed, ["0.023", "0.022", "0.021", "0.02"]) == ["LOW_GAS warning"]
    assert "0.02 in gas, 5h of runway" in feed.alert("LOW_GAS").summary
    assert feed.read(9000) == ["STALE critical"]
    assert "holds 0.02" in feed.alert("STALE").cause


def test_a_top_up_is_not_spending():
    assert spend(Timeline(), ["5", "4.999", "9", "8.999", "8.998"]) == []


def test_balance_floors():
    feed = Timeline(oracle={"min_balance": 1, "critical_balance": 0.1})
    assert spend(feed, ["1", "0.9", "0.05"]) == ["LOW_GAS warning", "LOW_GAS critical"]


@pytest.mark.parametrize(
    ("others_at", "cause"), [(0, "The relayer: 3 of 3"), (4000, "price sources")]
)
def test_the_likely_cause_depends_on_how_many_feeds_are_late(others_at, cause):
    feed = Timeline(oracle={"feeds": {"X": {}, "Y": {}, "Z": {}}})
    for name, at in (("X", 0), ("Y", others_at), ("Z", others_at)):
        feed.publish(at, 1, feed=name)
    feed.read(4400)
    assert cause in feed.alert("STALE").cause


@pytest.mark.parametrize(("view", "cause"), [(110, "not landing"), (100, "sources are wrong")])
def test_the_relayers_own_view_explains_a_gap_and_has_no_vote(view, cause):
    sources = [http_source(), {"type": "ifa", "symbol": "ab" * 32, "weight": 9}]
    feed = Timeline(references={"X": {"sources": sources}}, deviation="1%")
    feed.publish(0, 100)
    feed.market(110, view)
    assert feed.read(400) == ["DELAYED critical"]
    assert cause in feed.alert("DELAYED").cause
