from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

from oracle_watchdog.core.alerts import Alert, Kind, Place, Severity
from oracle_watchdog.delivery.receivers import RECEIVERS
from oracle_watchdog.delivery.route import Route, Situation
from tests.support.rules import NOWHERE

ADDRESSES = {
    "pagerduty": {"routing_key": "k" * 32},
    "slack": {"url": NOWHERE},
    "alertmanager": {"urls": NOWHERE},
}


def alert(feed="X", severity="critical", kind=Kind.STALE):
    return Alert(kind, f"o:{feed}", Severity(severity), 0, "Bad.", place=Place("c", "o", str(feed)))


def many(count, first=0):
    return [alert(n) for n in range(first, first + count)]


class Desk:
    def __init__(self, type="pagerduty", shard="", **settings):
        self.route = Route(
            "r", RECEIVERS[type](type=type, **ADDRESSES[type], **settings), [], shard
        )
        self.open = {}
        self.sent = []

    def at(self, now, *alerts, muted=False, holder=None, coming=0, unsent=False):
        before, self.open = self.open, {a.key: a for a in alerts}
        resolved = [a for key, a in before.items() if key not in self.open]
        situation = Situation(
            now,
            self.open,
            resolved,
            lambda a: muted is True or a.subject == muted,
            lambda a: a.place.feed and holder,
            lambda *a: coming,
            lambda *a: unsent,
        )
        self.sent += (messages := self.route.update(situation))
        return [f"{message.reason} {message.key}" for message in messages]


def test_a_critical_only_route_gets_one_trigger_and_one_resolve():
    desk, warning = Desk(min_severity="critical"), alert(severity="warning")
    found = [desk.at(0, warning), desk.at(60, alert()), desk.at(120, warning), desk.at(180)]
    assert found == [[], ["new STALE/o:X"], [], ["resolved STALE/o:X"]]


def test_every_rise_to_critical_is_sent():
    desk = Desk()
    found = [desk.at(0, alert(severity=s)) for s in ("warning", "critical", "warning", "critical")]
    repaged = ["superseded STALE/o:X", "escalated STALE/o:X"]
    assert found == [["new STALE/o:X"], repaged, [], repaged]


def test_kinds_and_subjects_filter():
    desk = Desk(kinds="stale", subjects="o:USD*")
    assert desk.at(0, alert("USDT"), alert("ETH"), alert("USDT", kind=Kind.JUMP)) == [
        "new STALE/o:USDT"
    ]


def test_five_are_one_page_that_ends_with_the_last_and_four_go_singly():
    assert len(Desk().at(0, *many(4))) == 4
    desk = Desk()
    assert desk.at(0, *many(5)) == ["new STALE/o:*"]
    assert [desk.at(10, *many(1)), desk.at(20)] == [[], ["resolved STALE/o:*"]]
    assert len(desk.sent[-1].alerts) == 5


def test_alerts_wait_for_feeds_that_are_about_to_follow_but_not_for_ever():
    desk = Desk()
    assert [desk.at(0, *many(2), coming=38), desk.at(3, *many(40))] == [[], ["new STALE/o:*"]]
    desk = Desk()
    assert [desk.at(at, alert(), coming=9) for at in (0, 15)] == [[], ["new STALE/o:X"]]


def test_a_later_fault_is_not_hidden_in_an_old_group():
    desk = Desk()
    desk.at(0, *many(5))
    assert [desk.at(at, *many(6)) for at in (30, 121, 500)] == [[], ["grown STALE/o:*"], []]
    assert desk.at(3000, *many(7)) == ["new STALE/o:6"]
    assert desk.at(4000, *many(12)) == ["superseded STALE/o:*", "escalated STALE/o:*"]


def test_group_wait_delays_chat_but_not_a_lone_page():
    assert Desk(group_wait=30).at(0, alert()) == ["new STALE/o:X"]
    desk = Desk("slack", group_wait=30)
    assert [desk.at(at, alert()) for at in (0, 29, 30)] == [[], [], ["new STALE/o:X"]]


def test_a_fault_shorter_than_the_wait_is_still_told():
    desk = Desk("slack", group_wait=30)
    assert [desk.at(0, alert()), desk.at(5)] == [[], ["new STALE/o:X", "resolved STALE/o:X"]]


def test_a_muted_fault_is_sent_only_if_it_outlasts_the_muting():
    desk = Desk()
    assert desk.at(0, alert("A"), alert("B"), muted=True) == []
    assert desk.at(1, alert("B"), muted=True) == []
    assert desk.at(2, alert("B")) == ["new STALE/o:B"]
    assert desk.at(3, muted=True) == ["resolved STALE/o:B"]


def test_reminders_do_not_pile_up_behind_an_unsent_message():
    desk = Desk(repeat=100)
    desk.at(0, alert())
    found = [desk.at(99, alert()), desk.at(100, alert(), unsent=True), desk.at(101, alert())]
    assert found == [[], [], ["reminder STALE/o:X"]]


def test_a_new_address_hears_of_what_is_open():
    desk = Desk()
    desk.at(0, alert())
    desk.route.receiver = RECEIVERS["pagerduty"](type="pagerduty", routing_key="n" * 32)
    assert [desk.at(1, alert()), desk.at(2, alert())] == [["reminder STALE/o:X"], []]


def test_alertmanager_gets_each_alert_and_each_change():
    desk = Desk("alertmanager")
    assert len(desk.at(0, *many(6))) == 6
    assert desk.at(1, replace(alert(0), severity=Severity.WARNING), *many(5, 1)) == [
        "eased STALE/o:0"
    ]


def test_only_keys_that_every_shard_has_carry_the_shard():
    down = Alert(Kind.RPC_DOWN, "c", Severity.CRITICAL, 0, "Down.", place=Place("c"))
    found = Desk(shard="1").at(0, down, alert("X", kind=Kind.JUMP), *many(5))
    assert found == ["new RPC_DOWN/c@1", "new JUMP/o:X", "new STALE/o:*@1"]


STATES = st.dictionaries(st.integers(0, 7), st.sampled_from(["warning", "critical"]))


@given(st.lists(st.tuples(st.integers(0, 200), STATES, st.booleans()), max_size=15))
def test_every_open_alert_is_on_a_page_and_every_page_is_resolved(steps):
    desk, now = Desk(), 0
    for wait, state, muted in [*steps, (1, {}, False)]:
        desk.at(now := now + wait, *(alert(*item) for item in state.items()), muted=muted)
        desk.at(now := now + 121, *desk.open.values(), muted=muted)
        last = {message.key: message for message in desk.sent}
        told = {a.key for message in last.values() if not message.resolved for a in message.alerts}
        assert muted or told >= desk.open.keys()
    assert all(message.resolved for message in last.values())


def test_a_chain_holds_alerts_back_only_from_receivers_that_hear_of_it():
    halt = Alert(Kind.CHAIN_HALTED, "c", Severity.CRITICAL, 0, "Halted.", place=Place("c"))
    assert Desk().at(0, halt, alert(), holder=halt) == ["new CHAIN_HALTED/c"]
    assert Desk(subjects="o:*").at(0, halt, alert(), holder=halt) == ["new STALE/o:X"]


def with_critical(count):
    return [alert(n, "critical" if n < count else "warning") for n in range(6)]


def test_later_rises_in_a_group_are_gathered_and_then_sent():
    desk = Desk("slack")
    found = [
        desk.at(at, *with_critical(n)) for at, n in ((0, 0), (10, 1), (20, 2), (30, 3), (131, 3))
    ]
    assert found == [["new STALE/o:*"], ["escalated STALE/o:*"], [], [], ["escalated STALE/o:*"]]


def test_a_silenced_member_neither_escalates_its_group_nor_stops_its_reminders():
    desk = Desk("slack", repeat=100)
    desk.at(0, *with_critical(0))
    assert desk.at(100, *with_critical(1), muted="o:0") == ["reminder STALE/o:*"]
    assert desk.at(101, *with_critical(1)) == ["escalated STALE/o:*"]
