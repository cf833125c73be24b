from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

from oracle_watchdog.core.alerts import Alert, Kind, Place, Severity
from tests.delivery.inbox import Inbox
from tests.delivery.samples import HALT, alert, many, receiver


def test_a_critical_only_route_gets_one_trigger_and_one_resolve():
    inbox, warning = Inbox(min_severity="critical"), alert(severity="warning")
    found = [inbox.at(0, warning), inbox.at(60, alert()), inbox.at(120, warning), inbox.at(180)]
    assert found == [[], ["new STALE/o:X"], [], ["resolved STALE/o:X"]]


def test_chat_hears_of_every_rise_to_critical():
    inbox = Inbox("slack")
    found = [inbox.at(0, alert(severity=s)) for s in ("warning", "critical", "warning", "critical")]
    assert found == [["new STALE/o:X"], ["escalated STALE/o:X"], [], ["escalated STALE/o:X"]]


def test_kinds_and_subjects_filter():
    inbox = Inbox(kinds="stale", subjects="o:USD*")
    assert inbox.at(0, alert("USDT"), alert("ETH"), alert("USDT", kind=Kind.JUMP)) == [
        "new STALE/o:USDT"
    ]


def test_five_are_one_page_that_ends_with_the_last_and_four_go_singly():
    assert len(Inbox().at(0, *many(4))) == 4
    inbox = Inbox()
    assert inbox.at(0, *many(5)) == ["new STALE/o:*"]
    assert [inbox.at(10, *many(1)), inbox.at(20)] == [[], ["resolved STALE/o:*"]]
    assert len(inbox.sent[-1].alerts) == 5


def test_alerts_wait_for_feeds_that_are_about_to_follow_but_not_for_ever():
    inbox = Inbox()
    assert [inbox.at(0, *many(2), coming=38), inbox.at(3, *many(40))] == [[], ["new STALE/o:*"]]
    inbox = Inbox()
    assert [inbox.at(at, alert(), coming=9) for at in (0, 15)] == [[], ["new STALE/o:X"]]


def test_a_later_fault_is_not_hidden_in_an_old_group():
    inbox = Inbox()
    inbox.at(0, *many(5))
    assert [inbox.at(at, *many(6)) for at in (30, 121, 500)] == [[], ["grown STALE/o:*"], []]
    assert inbox.at(3000, *many(7)) == ["new STALE/o:6"]
    assert inbox.at(4000, *many(12)) == ["escalated STALE/o:*#critical", "superseded STALE/o:*"]


def test_group_wait_delays_chat_but_not_a_lone_page():
    assert Inbox(group_wait=30).at(0, alert()) == ["new STALE/o:X"]
    inbox = Inbox("slack", group_wait=30)
    assert [inbox.at(at, alert()) for at in (0, 29, 30)] == [[], [], ["new STALE/o:X"]]


def test_a_fault_shorter_than_the_wait_is_still_told():
    inbox = Inbox("slack", group_wait=30)
    assert [inbox.at(0, alert()), inbox.at(5)] == [[], ["new STALE/o:X", "resolved STALE/o:X"]]


def test_a_muted_fault_is_sent_only_if_it_outlasts_the_muting():
    inbox = Inbox()
    assert inbox.at(0, alert("A"), alert("B"), muted=True) == []
    assert inbox.at(1, alert("B"), muted=True) == []
    assert inbox.at(2, alert("B")) == ["new STALE/o:B"]
    assert inbox.at(3, muted=True) == ["resolved STALE/o:B"]


def test_reminders_do_not_pile_up_behind_an_unsent_message():
    inbox = Inbox(repeat=100)
    inbox.at(0, alert(), answer=None)
    found = [inbox.at(at, alert(), answer=None) for at in (99, 100)] + [inbox.at(101, alert())]
    assert found == [[], [], ["reminder STALE/o:X"]]


def test_a_new_address_hears_of_what_is_open():
    inbox = Inbox()
    inbox.at(0, alert())
    inbox.route.configure(receiver("pagerduty", routing_key="n" * 32))
    assert [inbox.at(1, alert()), inbox.at(2, alert())] == [["reminder STALE/o:X"], []]


def test_alertmanager_gets_each_alert_and_each_change():
    inbox = Inbox("alertmanager")
    assert len(inbox.at(0, *many(6))) == 6
    assert inbox.at(1, replace(alert(0), severity=Severity.WARNING), *many(5, 1)) == [
        "eased STALE/o:0"
    ]


def test_only_keys_that_every_shard_has_carry_the_shard():
    down = Alert(Kind.RPC_DOWN, "c", Severity.CRITICAL, 0, "Down.", place=Place("c"))
    found = Inbox(shard="1").at(0, down, alert("X", kind=Kind.JUMP), *many(5))
    assert found == ["new RPC_DOWN/c@1", "new STALE/o:*@1", "new JUMP/o:X"]


STATES = st.dictionaries(st.integers(0, 7), st.sampled_from(["warning", "critical"]))


@given(st.lists(st.tuples(st.integers(0, 200), STATES, st.booleans()), max_size=15))
def test_every_open_alert_is_on_a_page_and_every_page_is_resolved(steps):
    inbox, now = Inbox(), 0
    for wait, state, muted in [*steps, (1, {}, False)]:
        inbox.at(now := now + wait, *(alert(*item) for item in state.items()), muted=muted)
        inbox.at(now := now + 121, *inbox.open.values(), muted=muted)
        last = {message.key: message for message in inbox.sent}
        told = {
            a.key for message in last.values() if not message.closes_key for a in message.alerts
        }
        assert muted or told >= inbox.open.keys()
    assert all(message.closes_key for message in last.values())


def test_a_chain_holds_alerts_back_only_from_receivers_that_hear_of_it():
    assert Inbox().at(0, HALT, alert(), holder=HALT) == ["new CHAIN_HALTED/c"]
    assert Inbox(subjects="o:*").at(0, HALT, alert(), holder=HALT) == ["new STALE/o:X"]
    assert Inbox().at(0, HALT, alert(), holder=HALT, muted="c") == ["new STALE/o:X"]


def test_a_chain_alert_that_was_not_taken_holds_nothing_back():
    both = ["new CHAIN_HALTED/c", "new STALE/o:X"]
    assert Inbox().at(0, HALT, alert(), holder=HALT, answer="refused") == both
    inbox = Inbox()
    found = [inbox.at(at, HALT, alert(), holder=HALT, answer=None) for at in (0, 5)]
    assert found == [both[:1], both[1:]]


def test_an_alert_that_ends_just_after_its_chains_was_taken_stays_held_back():
    inbox = Inbox()
    inbox.at(0, HALT, alert(), holder=HALT, answer=None)
    assert inbox.at(1, holder=HALT) == ["resolved CHAIN_HALTED/c"]


def test_a_refused_trigger_is_offered_again_long_before_its_reminder():
    inbox = Inbox()
    inbox.at(0, alert(), answer="refused")
    assert [inbox.at(at, alert()) for at in (299, 300, 900)] == [[], ["reminder STALE/o:X"], []]


def test_one_venues_outage_under_200_references_is_one_message():
    down = [Alert(Kind.REFERENCE_DOWN, f"R{n}", Severity.WARNING, 0, "Down.") for n in range(200)]
    inbox = Inbox("slack")
    for at in range(1, 21):
        inbox.at(at, *down[: at * 10], coming=200 - at * 10)
    inbox.at(600, *down)
    inbox.at(700)
    assert [(m.reason, len(m.alerts)) for m in inbox.sent] == [("new", 200), ("resolved", 200)]


def with_critical(count):
    return [alert(n, "critical" if n < count else "warning") for n in range(6)]


def test_later_rises_in_a_group_are_gathered_and_then_sent():
    inbox = Inbox("slack")
    found = [
        inbox.at(at, *with_critical(n)) for at, n in ((0, 0), (10, 1), (20, 2), (30, 3), (131, 3))
    ]
    assert found == [["new STALE/o:*"], ["escalated STALE/o:*"], [], [], ["escalated STALE/o:*"]]


def test_a_silenced_member_neither_escalates_its_group_nor_stops_its_reminders():
    inbox = Inbox("slack", repeat=100)
    inbox.at(0, *with_critical(0))
    assert inbox.at(100, *with_critical(1), muted="o:0") == ["reminder STALE/o:*"]
    assert inbox.at(101, *with_critical(1)) == ["escalated STALE/o:*"]
