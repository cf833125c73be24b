"""The judge is shown made-up records, to prove that each invariant can fail."""

import pytest

from tests.simulation import plan
from tests.simulation.faults import Fault, Faults
from tests.simulation.invariants import Judge
from tests.simulation.record import Line, Message, Record
from tests.simulation.run import World
from tests.simulation.site import PAGER, Site

START, END = 600, 1800


@pytest.fixture
def case(monkeypatch):
    return Case(monkeypatch)


class Case:
    """A feed's price is zero from START to END, and nothing else happens."""

    def __init__(self, monkeypatch):
        self.other_faults = []
        monkeypatch.setattr(plan, "draw", self._draw)
        self.feed = World(1).site.feeds[0]
        self.record = Record()
        self.record.pings = list(range(0, plan.STORM + plan.CALM, 30))

    def _draw(self, site: Site, *_):
        site.receivers = {PAGER: "warning"}
        return Faults([Fault("zero", site.feeds[0].subject, START, END), *self.other_faults])

    def alert(self, start, end, kind="INVALID"):
        for time, status in ((start, "firing"), (end, "resolved")):
            self.record.lines.append(Line(time, status, "critical", kind, self.feed.subject, ""))
        return self

    def page(self, start, end, key="first", kind="INVALID"):
        messages = self.record.messages[PAGER]
        messages.append(Message(start, key, "critical", kind, (self.feed.subject,)))
        messages += [Message(end, key)] if end else []
        return self

    def broken(self):
        return {breach.invariant for breach in Judge(World(1), self.record).breaches()}


def test_a_prompt_page_that_ends_with_its_fault_breaks_nothing(case):
    assert case.alert(610, 1810).page(611, 1811).broken() == set()


def test_a_late_page_is_missed(case):
    assert case.alert(610, 1810).page(800, 1811).broken() == {"missed"}


def test_a_limit_on_log_queries_is_no_excuse(case):
    providers = case.feed.chain.providers
    case.other_faults = [Fault("address_limit", name, 0, END, 3) for name in providers]
    assert case.broken() == {"missed", "silent"}


def test_a_dead_pager_is_an_excuse_only_if_the_ping_stops(case):
    case.other_faults = [Fault("receiver_403", PAGER, 0, END)]
    assert case.broken() == {"silent"}
    case.record.pings = [time for time in case.record.pings if not START < time < END]
    assert case.broken() == set()


@pytest.mark.parametrize("kind", ["STALE", "INVALID", "JUMP", "DIVERGED", "DELAYED", "DEPEG"])
def test_a_critical_alert_on_a_healthy_feed_is_false(case, kind):
    assert case.alert(100, 200, kind).alert(610, 1810).page(611, 1811).broken() == {"false"}


def test_a_resolve_before_the_next_trigger_drops_the_fault(case):
    assert "dropped" in case.alert(610, 1810).page(611, 900).page(901, 1811).broken()


def test_a_second_ring_for_the_same_fault_is_one_too_many(case):
    assert case.alert(610, 1810).page(611, 901).page(900, 1811, "second").broken() == {"rings"}


def test_a_page_that_outlives_its_alert_is_stuck(case):
    assert case.alert(610, 1810).page(611, None).broken() == {"stuck"}


def test_a_ping_that_never_returns_is_stuck(case):
    case.record.pings = case.record.pings[:70]
    assert case.alert(610, 1810).page(611, 1811).broken() == {"stuck"}


def test_a_gap_drops_a_fault_that_an_earlier_alert_stands_for(case):
    assert "dropped" in case.alert(500, 1810).page(501, 900).page(901, 1811).broken()


def test_a_group_stands_only_for_an_alert_that_gets_no_page_of_its_own(case):
    other = case.feed.subject.partition(":")[0] + ":OTHER/USD"
    group = [Message(500, "group", "warning", "INVALID", (other,), True), Message(900, "group")]
    case.record.messages[PAGER] += group
    case.other_faults = [Fault("receiver_5xx", PAGER, 550, 900)]
    case.record.pings = [time for time in case.record.pings if not 600 < time < 900]
    assert "dropped" in case.alert(610, 1810).broken()
    assert case.page(915, 1811).broken() == set()
