from oracle_watchdog.core.causes import late_feeds
from oracle_watchdog.core.observations import OracleFacts
from oracle_watchdog.core.relayer import Failure, Look, Outcome, Survey, Waiting
from tests.support.rules import ADDRESS
from tests.support.timeline import Timeline, brief


def with_relayer(*sources, **feed):
    timeline = Timeline(*sources, **feed)
    timeline.facts = OracleFacts(relayers=(ADDRESS,), has_fixed_senders=True)
    timeline.publish(0, 100)
    return timeline


def look(feed, at, nonce=7, waiting=None):
    feed.read(at)
    survey = Survey({ADDRESS: Look(nonce, at + 1, waiting=waiting)})
    return brief(feed.chain.observe_relayers("o", survey, feed.start + at))


def test_delayed_names_the_cause_that_was_found_during_its_hold():
    feed = with_relayer(1, deviation="1%", delay_hold="2m")
    feed.market("101.5")
    assert look(feed, 400) == []
    assert late_feeds(feed.chain.oracles["o"], feed.chain.read) == {"o:X": False}
    assert look(feed, 460) == []
    assert feed.read(521) == ["DELAYED warning"]
    assert f"{ADDRESS} is silent" in feed.alert("DELAYED").cause


def test_a_busy_relayer_that_always_has_a_new_transaction_waiting_is_not_stuck():
    feed = with_relayer()
    assert [look(feed, 60 * n, n, Waiting(n)) for n in range(1, 5)] == [[]] * 4
    assert look(feed, 300, 4, Waiting(4)) == ["RELAYER_FAILING warning"]


def test_an_old_look_names_no_cause():
    feed = with_relayer()
    look(feed, 60, waiting=Waiting(7))
    assert feed.read(5000) == ["STALE critical"]
    assert ADDRESS not in feed.alert("STALE").cause


def test_a_cause_says_when_the_last_revert_is_long_past():
    feed = with_relayer()
    feed.read(60)
    revert = Failure("0x1", 61, feed.start + 60, Outcome.REVERTED, ("o:X",))
    survey = Survey({ADDRESS: Look(7, 61, failures=[revert])})
    feed.chain.observe_relayers("o", survey, feed.start + 60)
    look(feed, 4300)
    feed.read(4380)
    assert "ago, so it may have stopped trying" in feed.alert("STALE").cause


def test_explaining_a_total_stall_walks_the_feeds_equally_often_however_many_there_are():
    class Walked(list):
        walks = 0

        def __iter__(self):
            self.walks += 1
            return super().__iter__()

    def walks(count):
        names = ["X", *(f"F{n}" for n in range(count))]
        feed = with_relayer(oracle={"feeds": {name: {} for name in names}})
        for name in names:
            feed.publish(0, 100, feed=name)
        look(feed, 4300)
        oracle = feed.chain.oracles["o"]
        oracle.feeds = Walked(oracle.feeds)
        assert feed.read(4380) == ["STALE critical"] * len(names)
        look(feed, 4390)
        assert "is silent" in feed.alert("STALE").cause
        return oracle.feeds.walks

    assert walks(30) == walks(3)
