from decimal import Decimal

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from oracle_watchdog.core.aggregate import TIGHT, mean, trimmed_mean
from tests.support.rules import http_source
from tests.support.timeline import Timeline, utc


def reference(count, **more):
    return Timeline(count, references={"X": more})


def weighted(weights, **more):
    return reference(1, sources=[http_source(weight=weight) for weight in weights], **more)


def dropped(feed):
    return [s.dropped and s.dropped.reason for s in feed.engine.references["X"].sources]


def test_the_worked_example():
    feed = weighted([0.30, 0.25, 0.20, 0.15, 0.10])
    assert feed.quote(0, "1.000100", "1.000080", "1.000090", "1.05", "0.95").price == Decimal(
        "1.00009"
    )
    assert dropped(feed) == [None, None, None, "outlier", "outlier"]


def test_quotes_that_agree_tightly_are_averaged_by_weight():
    assert weighted([3, 1]).quote(0, "1.00000", "1.00004").price == Decimal("1.00001")


def test_one_dislocated_venue_is_flagged_and_two_quotes_cannot_tell():
    assert reference(3).quote(0, "0.65", "0.997", "0.999").price == Decimal("0.997")
    assert reference(2).quote(0, "0.65", "0.997").price is None


@pytest.mark.parametrize(
    ("prices", "plain", "trimmed"),
    [
        ("1 2", "1.5", "1.5"),
        ("1 2 3", "2", "2"),
        ("1 2 10", "4.33333333", "2"),
        ("1 9 10", "6.66666666", "9"),
        ("1 1 2", "1.33333333", "1"),
        ("1 1 1", "1", "1"),
        ("1 1 2 3", "1.75", "1.5"),
        ("1 2 3 4 5", "3", "3"),
        ("1 2 3 4 5 6", "3.5", "3.5"),
    ],
)
def test_flows_mean_table(prices, plain, trimmed):
    values = [Decimal(price) for price in prices.split()]
    for order in (values, values[::-1]):
        assert mean(order).quantize(Decimal("1E-8"), "ROUND_DOWN") == Decimal(plain)
        assert trimmed_mean(order) == Decimal(trimmed)


@pytest.mark.parametrize(
    ("limit", "prices", "expected"),
    [
        ("90%", [1, 2], None),
        ("90%", [1, "1.5", 2], None),
        ("90%", [1, 2, 1], None),
        ("90%", [1, 1, 1, 1], 1),
        ("0.0001bps", [1, "1.0001"], None),
        ("0.0001bps", [1, "1.0001", 1], None),
        ("100%", [1, 2], 1.5),
        ("1000000%", [1, "1.5", 2], 1.5),
        ("1000000%", [1, None, 3, 4, 5, 6], None),
    ],
)
def test_flows_spread_table(limit, prices, expected):
    wide = {"method": "mean", "outlier": "1000%", "min_sources": len(prices), "max_spread": limit}
    for order in (prices, prices[::-1]):
        assert reference(len(prices), **wide).quote(0, *order).price == expected


@pytest.mark.parametrize(
    ("quote", "reason"),
    [({"age": 121}, "old"), ({"age": -100}, "invalid"), ({"volume": Decimal(9)}, "thin")],
)
def test_validation_says_why(quote, reason):
    feed = reference(1, min_volume=10)
    assert feed.quote(0, 1, **{"volume": Decimal(10)} | quote).price is None
    assert dropped(feed) == [reason]


@pytest.mark.parametrize(("ask", "reasons"), [("101", [None]), ("101.1", ["thin"])])
def test_a_wide_book_is_thin(ask, reasons):
    feed = reference(1, sources=[http_source(max_book_spread="1%")])
    feed.quote(0, 100, book=(Decimal(100), Decimal(ask)))
    assert dropped(feed) == reasons


def test_an_anomalous_source_loses_weight_and_recovers():
    feed = reference(3)
    source = feed.engine.references["X"].sources[2]
    for at in range(2):
        feed.quote(at, 1, 1, 2)
    assert source.weight == Decimal("0.25")
    for at in range(2, 10):
        feed.quote(at, 1, 1, 1)
    assert source.weight == 1


def test_a_flash_is_ignored_and_a_lasting_move_is_not():
    feed = reference(1, flash=30)
    steps = [(0, 100), (10, 80), (20, 100), (30, 80), (59, 80), (60, 80)]
    assert [feed.quote(*step).price for step in steps] == [100] * 5 + [80]


def test_a_composed_price_is_as_old_as_its_oldest_leg():
    naira = {"sources": [http_source(invert=True, multiply="USDT")]}
    feed = Timeline(references={"X": naira, "USDT": {"sources": [http_source()]}})
    assert feed.quote(0, 1600).price is None
    feed.quote(50, "0.96", name="USDT", age=90)
    assert feed.engine.prices["X"][:2] == (Decimal("0.0006"), feed.start - 40)


def vote(prices):
    return st.tuples(prices, st.integers(1, 9))


@settings(max_examples=150)
@given(
    honest=st.lists(vote(st.integers(9950, 10050)), min_size=1, max_size=5),
    liars=st.lists(vote(st.integers(1, 10**7) | st.integers(9800, 10200)), max_size=4),
)
def test_a_minority_of_weight_cannot_move_the_price_outside_the_honest_range(honest, liars):
    assume(sum(weight for _, weight in liars) < sum(weight for _, weight in honest))
    prices, weights = zip(*honest, *liars, strict=True)
    result = weighted(weights, min_sources=1).quote(0, *prices)
    low, high = min(honest)[0], max(honest)[0]
    assert low <= result.majority[0] <= result.majority[1] <= high
    if result.price is not None:
        assert low * (1 - TIGHT) <= result.price <= high * (1 + TIGHT)


def test_a_moving_leg_is_not_held_until_a_slow_quote_is_fetched_again():
    cross = {"sources": [http_source(multiply="ETH", poll="1h")]}
    feed = Timeline(references={"X": cross, "ETH": {"flash": 0, "sources": [http_source()]}})
    feed.quote(0, 2)
    for at, price in ((0, 100), (60, 110), (90, 110)):
        feed.quote(at, price, name="ETH")
    assert feed.engine.prices["X"].price == 220


def test_a_source_may_fall_silent_while_its_feeds_market_is_closed():
    feed = Timeline(1, start=utc("2025-06-08T20:00:00"), market="fx")
    feed.publish(0, 1)
    found = [feed.read(at) for at in (0, 3000, 3600, 3721)]
    assert found == [[], [], [], ["REFERENCE_DOWN warning"]]
