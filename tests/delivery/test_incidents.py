from hypothesis import given
from hypothesis import strategies as st

from oracle_watchdog.core.alerts import Kind, Transition
from oracle_watchdog.delivery.incidents import Pager
from tests.delivery.inbox import Inbox
from tests.delivery.samples import alert, depeg, many


def test_a_feeds_overlapping_alerts_are_one_page_that_ends_with_the_last():
    inbox, late = Inbox(min_severity="critical"), alert(severity="warning", kind=Kind.DELAYED)
    steps = [[alert()], [alert(), alert(kind=Kind.INVALID), late], [late], []]
    found = [inbox.at(at, *alerts) for at, alerts in enumerate(steps)]
    assert found == [["new STALE/o:X"], [], [], ["resolved STALE/o:X"]]


def test_chat_and_alertmanager_hear_of_each_alert():
    for type in ("slack", "alertmanager"):
        assert sorted(Inbox(type).at(0, alert(), depeg(0.1))) == ["new DEPEG/o:X", "new STALE/o:X"]


def test_an_incident_rings_when_it_turns_critical_and_again_only_after_it_has_eased():
    inbox = Inbox()
    found = [inbox.at(0, alert(severity=s)) for s in ("warning", "critical", "warning", "critical")]
    rung = ["escalated STALE/o:X#critical", "superseded STALE/o:X"]
    again = ["escalated STALE/o:X#critical#2", "superseded STALE/o:X#critical"]
    assert found == [["new STALE/o:X"], rung, [], again]
    assert inbox.at(1) == ["resolved STALE/o:X#critical#2"]


def test_it_rings_again_only_at_twice_the_worst_size_told():
    inbox = Inbox()
    rings = [size for size in (0.025, 0.049, 0.001, 0.7, 0.1, 0.99) if inbox.at(0, depeg(size))]
    assert rings == [0.025, 0.7]


def test_the_old_key_stays_open_until_the_new_trigger_is_taken():
    inbox = Inbox()
    inbox.at(0, depeg(0.03))
    assert inbox.at(1, depeg(0.3), answer=None) == ["worsened DEPEG/o:X#size-2"]
    assert inbox.at(2, depeg(0.3), answer="refused") == []
    assert inbox.at(400, depeg(0.3)) == ["reminder DEPEG/o:X#size-2", "superseded DEPEG/o:X"]


def test_an_incident_that_ends_between_two_keys_closes_both():
    inbox = Inbox()
    inbox.at(0, depeg(0.03))
    inbox.at(1, depeg(0.3), answer=None)
    assert inbox.at(2, answer=None) == ["resolved DEPEG/o:X#size-2", "superseded DEPEG/o:X"]


def test_replicas_that_see_different_steps_choose_the_same_keys():
    one, other = Inbox(), Inbox()
    assert one.at(0, alert(), depeg(0.03)) == other.at(3, depeg(0.031), alert())
    one.at(5, alert(), depeg(0.1))
    assert one.at(9, alert(), depeg(0.6))[0] == other.at(11, alert(), depeg(0.62))[0]


def test_a_depeg_on_a_feed_in_a_stale_group_rings():
    inbox = Inbox()
    inbox.at(0, *many(5))
    assert inbox.at(10, *many(5), depeg(0.3, feed=2))[0] == "worsened STALE/o:*#size-2"
    assert inbox.sent[1].kind is Kind.DEPEG


def marks(pager, before, after):
    """`pager`'s marks for the transitions that the core would give."""
    old, new = ({a.key: a for a in alerts} for alerts in (before, after))
    transitions = [Transition(0, "resolved", a) for key, a in old.items() if key not in new] + [
        Transition(0, "firing", a)
        for key, a in new.items()
        if key not in old or old[key].severity is not a.severity
    ]
    return [step.page for step in pager.mark(transitions, new, 0)]


def test_a_fault_that_doubles_with_no_transition_gets_one_that_pages():
    pager = Pager()
    assert marks(pager, [], [depeg(0.025)]) == [True]
    assert marks(pager, [depeg(0.025)], [depeg(0.04)]) == []
    assert marks(pager, [depeg(0.04)], [depeg(0.7)]) == [True]


SEVERITY, SIZE = st.sampled_from(["warning", "critical"]), st.sampled_from([0.02, 0.03, 0.05, 0.4])
OPEN = st.dictionaries(
    st.sampled_from([Kind.STALE, Kind.DEPEG, Kind.JUMP]), st.tuples(SEVERITY, SIZE)
)


@given(st.lists(OPEN, max_size=12))
def test_page_is_true_exactly_where_a_critical_only_pager_rings(states):
    inbox, pager, before = Inbox(min_severity="critical"), Pager(), []
    for at, state in enumerate(states):
        after = [
            alert("X", severity, kind, None if kind is Kind.STALE else size)
            for kind, (severity, size) in state.items()
        ]
        rings = [m for m in inbox.at(at, *after) if not m.startswith(("resolved", "superseded"))]
        assert sum(marks(pager, before, after)) == len(rings)
        before = after
