"""The accounting of docs/history.md, from the core's verdicts to the report."""

from decimal import Decimal

from oracle_watchdog.core.alerts import Severity
from oracle_watchdog.core.observations import OracleFacts, Reading, Update
from oracle_watchdog.history.past_incidents import Episode, Incident, Stage
from oracle_watchdog.history.service_levels import feed_levels, service_levels
from oracle_watchdog.state import database, silences
from oracle_watchdog.state.tally import Tally
from tests.support.timeline import utc

LIMIT = 4320


def update(feed, at, price=1):
    feed.publish(at, price)
    feed.read(at)


async def test_freshness_counts_the_time_past_the_limit_and_the_unfinished_interval(record):
    feed = record()
    update(feed, 0)
    feed.read(LIMIT + 1)
    update(feed, 5001)
    feed.read(5001 + LIMIT + 1)
    feed.read(10_000)
    found = await feed.levels(10_000, "stale", "fresh", "unwatched", "fresh_ratio", "incidents")
    assert found == (680 + 678, 8642, 0, "0.8642", 2)


async def test_accuracy_counts_verdicts_while_the_alert_waits_to_clear(record):
    feed = record(1, deviation="0.5%", clear_after="50m")
    feed.market(100)
    update(feed, 0, 100)
    feed.market(101)
    for at in (400, 701):
        feed.read(at)
    update(feed, 800, 101)
    feed.read(4000)
    found = await feed.levels(4000, "accuracy_ratio", "compared", "incidents", "alerts")
    assert found[:3] == ("0.9", 4000, 1)
    assert found[3]["DELAYED"]["seconds"] > 3000


async def test_time_without_a_trusted_reference_is_neither_accurate_nor_inaccurate(record):
    feed = record(1, deviation="0.5%", references={"X": {"max_age": "1m"}})
    feed.market(100)
    update(feed, 0, 100)
    feed.market()
    feed.read(100)
    feed.read(1000)
    assert await feed.levels(1000, "accuracy_ratio", "compared", "fresh") == ("1", 100, 1000)


async def test_reaction_runs_from_leaving_the_band_to_the_next_update(record):
    feed = record(1, deviation="0.5%")
    feed.market(100)
    update(feed, 0, 100)
    for number, seconds in enumerate([*range(1, 20), 250], 1):
        feed.market(100 + number)
        feed.read(1000 * number)
        update(feed, 1000 * number + seconds, 100 + number)
        await feed.flush()
    names = ("reactions", "reaction_median", "reaction_p95", "reaction_longest", "updates")
    feed.read(20_300)
    assert await feed.levels(20_300, *names) == (20, 10, 19, 250, 21)


async def test_a_market_that_comes_back_or_was_not_watched_gives_no_reaction(record):
    feed = record(1, deviation="0.5%")
    feed.publish(0, 100)
    for at, market in ((0, 100), (10, 101), (20, 100), (30, 101)):
        feed.market(market)
        feed.read(at)
    feed.fail(40)
    update(feed, 50, 101)
    assert await feed.levels(50, "reactions", "reaction_median") == (0, None)


async def test_an_rpc_outage_and_an_unread_feed_are_unwatched(record):
    feed = record()
    update(feed, 0)
    feed.read(100)
    feed.fail(110)
    feed.read(300)
    feed.read(400)
    readings, feed.readings = feed.readings, {}
    feed.read(410)
    feed.readings = readings
    feed.read(450)
    feed.read(1000)
    assert await feed.levels(1000, "fresh", "unwatched") == (750, 250)


async def test_a_feed_that_was_never_read_has_no_freshness(record):
    feed = record()
    feed.fail(500)
    assert await feed.levels(500, "fresh_ratio", "unwatched") == (None, 500)


async def test_an_old_head_can_show_a_feed_to_be_stale_but_not_fresh(record):
    feed = record(chain={"max_head_age": "100s", "poll": "100s"}, heartbeat="250s")
    update(feed, 0)
    for at in (50, 101, 200, 301, 400):
        feed.read(at, head_at=0)
    assert await feed.levels(400, "fresh", "unwatched", "stale") == (101, 200, 99)


async def test_a_stopped_agent_is_unwatched_and_its_restart_repeats_no_update(record):
    old = record(heartbeat="1d")
    update(old, 0)
    old.read(100)
    await old.stop()
    assert service_levels(old.path, 9000, old.start + 400)["feeds"][0]["unwatched_seconds"] == 300
    new = record(heartbeat="1d", at=5000)
    new.readings = old.readings
    new.read(5000)
    new.read(5100)
    assert await new.levels(5100, "fresh", "unwatched", "updates") == (200, 4900, 1)


async def test_a_weekend_leaves_both_sides_of_the_fraction(record):
    weekend = 2 * 86400
    feed = record(market="fx", start=utc("2025-06-06T20:00:00"))
    update(feed, 0)
    for at in (3600, 3600 + weekend):
        feed.read(at)
    update(feed, 3660 + weekend)
    feed.read(4060 + weekend)
    found = await feed.levels(4060 + weekend, "fresh", "closed", "fresh_ratio")
    assert found == (4000, weekend + 60, "1")


async def test_an_invalid_price_is_not_fresh(record):
    feed = record()
    update(feed, 0)
    update(feed, 75, 0)
    feed.read(100)
    assert await feed.levels(100, "invalid", "fresh_ratio") == (25, "0.75")


async def test_switching_stale_off_or_silencing_it_excuses_nothing(record):
    feed = record(alerts={"STALE": "off"})
    update(feed, 0)
    connection = database.connect(feed.path)
    silences.add(connection, [], ["o:*"], feed.start + 1000, "")
    connection.close()
    await feed.flush()
    feed.read(1000)
    await feed.flush()
    feed.read(LIMIT + 1)
    feed.read(5001)
    assert await feed.levels(5001, "stale", "silenced", "incidents") == (680, 1000, 0)


async def test_updates_that_only_logs_show_are_counted_once(record):
    feed = record()
    update(feed, 0)
    update(feed, 30, "1.003")
    feed.events(*(Update(feed.start + 10 * n, Decimal(f"1.00{n}")) for n in (1, 2, 3)))
    assert await feed.levels(31, "updates") == (4,)


async def test_an_update_that_is_seen_to_arrive_counts_however_early_it_is_dated(record):
    feed = record()
    feed.publish(-100, 1)
    feed.read(0, head_at=-100)
    feed.publish(-50, 1)
    for at in (10, 20):
        feed.read(at)
    assert await feed.levels(20, "updates") == (1,)


async def test_an_oracles_gas_is_shared_by_updates_and_a_top_up_is_not_spending(record):
    feed = record(oracle={"feeds": {"X": {}, "Y": {}}})
    feed.publish(0, 1, "Y")
    for at, balance in enumerate(("10", "9.7", "20", "19.8")):
        feed.facts = OracleFacts(balances=(("0xa", Decimal(balance)),))
        update(feed, at)
    feed.read(5)
    await feed.flush()
    feed.read(6)
    report = await feed.report(6)
    assert [row["gas_spent"] for row in report["feeds"]] == ["0.4", "0.1"]
    assert report["oracles"] == [{"oracle": "o", "updates": 5, "gas_spent": "0.5"}]


async def test_a_clock_that_is_set_forward_earns_no_healthy_time(record):
    feed = record()
    update(feed, 0)
    feed.read(100)
    feed.skew = 50
    for at in (101, 200):
        feed.read(at)
    assert await feed.levels(200, "fresh", "unwatched") == (199, 51)


async def test_a_price_with_no_update_time_is_watched_but_not_called_fresh(record):
    feed = record()
    feed.readings["o:X"] = Reading(Decimal(1), live=True)
    for at in (0, 100):
        feed.read(at)
    assert await feed.levels(100, "undated", "unwatched", "fresh_ratio") == (100, 0, None)


async def test_a_shorter_period_leaves_out_what_came_before(record):
    feed = record()
    update(feed, 0)
    feed.read(LIMIT + 1)
    update(feed, 5000)
    feed.read(6000)
    assert await feed.levels(6000, "stale", "incidents", last=1100) == (100, 1)
    assert await feed.levels(6000, "stale", "incidents", "updates", last=900) == (0, 0, 0)


async def test_an_outage_that_is_still_going_on_is_already_unwatched(record):
    feed = record()
    update(feed, 0)
    feed.read(10)
    feed.fail(11)
    assert await feed.levels(14, "fresh", "unwatched") == (10, 4)


def test_alerts_from_before_the_history_began_are_counted_like_their_incidents():
    stage = Stage(100, Severity.CRITICAL, "", 0)
    incident = Incident("o:X", [Episode("STALE", stage, stage, ended=200)], ended=200)
    row = feed_levels(Tally(), 300, 400, [incident], asked_from=0)
    assert row["incidents"] == row["alerts"]["STALE"]["count"] == 1
