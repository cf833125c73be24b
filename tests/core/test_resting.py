"""A feed at rest still sees each fault that shows in only one part of its evidence."""

from decimal import Decimal

import pytest

from oracle_watchdog.core.alerts import Kind, Severity, failing, healthy
from oracle_watchdog.core.observations import Head, Snapshot, Update
from tests.support.timeline import Timeline

PYTH = {"oracle": {"type": "pyth"}, "id": "0x" + "11" * 32}


def at_rest(sources=0, **settings):
    compared = {"deviation": "0.5%"} if sources else {"reference": "none"}
    feed = Timeline(sources, **compared, **settings)
    if sources:
        feed.market(*[100] * sources)
    feed.publish(0, 100)
    assert feed.read(0) + feed.read(1) == []
    return feed


@pytest.mark.parametrize(
    ("settings", "reading", "alert"),
    [
        ({"oracle": {"type": "nile"}}, {"on_fallback": True}, "CACHE_FALLBACK warning"),
        (PYTH | {"max_confidence": "1%"}, {"confidence": Decimal(2)}, "INVALID warning"),
    ],
)
def test_a_fault_beside_an_unchanged_price(settings, reading, alert):
    feed = at_rest(**settings)
    feed.publish(5, 100, **reading)
    assert feed.read(5) == [alert]


def test_a_protocols_own_check_sees_its_part_of_the_reading():
    def capped(evidence):
        return failing(Severity.WARNING, "Capped.", {}) if evidence.reading.extra else healthy({})

    feed = at_rest()
    feed.engine.feeds["o:X"]._checks.append((Kind.SAFEGUARD, capped))
    feed.publish(5, 100, extra=True)
    assert feed.read(5) == ["SAFEGUARD warning"]


@pytest.mark.parametrize(("market", "bounds"), [("99.7", ("99.8", 200)), ("100.3", (1, "100.2"))])
def test_a_market_near_the_price_but_outside_the_aggregators_bounds(market, bounds):
    feed = at_rest(3)
    feed.market(*[market] * 3)
    feed.publish(5, 100, bounds=tuple(map(Decimal, bounds)))
    assert feed.read(5) == ["INVALID critical"]


def test_most_venues_off_the_peg_while_their_mean_is_not():
    feed = at_rest(3, peg=100, depeg_warning="0.25%", references={"X": {"method": "mean"}})
    feed.market("100", "100.3", "100.3")
    assert feed.read(5) == ["DEPEG warning"]


def test_a_depeg_that_only_a_log_shows_between_two_sound_polls():
    feed = at_rest(peg=100, depeg_warning="0.25%")
    feed.publish(30, 100)
    polled = Snapshot(Head(31, feed.start + 30), feed.readings)
    feed.engine.absorb("local", polled, feed.start + 30, feed.moment(30))
    assert feed.events(Update(feed.start + 25, Decimal("100.5"))) == ["DEPEG warning"]


def test_a_missed_market_is_forgotten_once_the_two_agree():
    feed = at_rest(3, alerts={"DIVERGED": "off"})
    memory = feed.engine.feeds["o:X"].memory
    feed.publish(5, 101)
    feed.read(5), feed.read(6)
    assert memory.missed_market == 100
    feed.market(101, 101, 101)
    feed.read(10)
    assert memory.missed_market is None


def test_a_deadline_that_has_passed_unread_asks_for_no_more_polls():
    feed = at_rest()
    feed.readings.clear()
    feed.read(5000)
    assert feed.chain.deadline() >= feed.start + 5000


def test_an_alert_clears_on_time_when_a_halted_chain_resumes_with_its_old_times():
    chain = {"poll": "2s", "max_head_age": "2m"}
    feed = Timeline(reference="none", heartbeat="24h", peg=1, clear_after="40m", chain=chain)
    feed.publish(0, "0.97")
    assert feed.read(0) == ["DEPEG critical"]
    feed.publish(8, "0.999")
    for at in range(8, 2408, 2):
        assert "DEPEG resolved" not in feed.read(at, min(at, 10) if at < 1810 else at - 1798)
    assert feed.read(2408, 610) == ["DEPEG resolved"]


def test_a_price_from_the_future_is_judged_as_soon_as_its_time_can_be_right():
    feed = at_rest(chain={"poll": "1s"})
    feed.publish(feed.engine.feeds["o:X"].rule.clock_skew + 12, 150)
    told = {at: alerts for at in range(2, 20) if (alerts := feed.read(at))}
    assert told == {2: ["INVALID critical"], 12: ["INVALID resolved", "JUMP critical"]}
