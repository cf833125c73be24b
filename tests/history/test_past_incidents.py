import json

from oracle_watchdog.history.past_incidents import past_incidents
from tests.support.timeline import Timeline


def listed(feed, at, skip=0):
    records = [json.dumps(transition.record()) for transition in feed.history[skip:]]
    found = past_incidents(records, feed.engine.open_alerts().values(), feed.start + at)
    return [incident.record(feed.start + at) for incident in found]


def test_a_feeds_overlapping_alerts_are_one_incident_told_by_its_worst():
    feed = Timeline(peg=1, clear_after=0)
    feed.publish(0, "0.99")
    for at in (0, 5000, 5999):
        feed.read(at)
    feed.publish(6000, 1)
    feed.read(6000)
    feed.read(20_000)
    new, old = listed(feed, 20_000)
    assert (new["kinds"], new["status"], new["ended_at"]) == (["STALE"], "firing", None)
    assert (old["kinds"], old["duration_seconds"]) == (["DEPEG", "STALE"], 6000)
    assert old["severity"] == "critical" and old["summary"].startswith("No update for 1h 39m")
    assert [alert["severity"] for alert in old["alerts"]] == ["warning", "critical"]


def test_an_incident_keeps_its_start_when_its_first_transition_has_been_pruned():
    feed = Timeline()
    feed.publish(0, 1)
    feed.read(5000)
    assert listed(feed, 5320, skip=1)[0]["duration_seconds"] == 1000
    feed.publish(6320, 1)
    feed.read(6320)
    assert [one["duration_seconds"] for one in listed(feed, 9000, skip=1)] == [2000]
