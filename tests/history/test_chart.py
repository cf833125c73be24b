import pytest

from oracle_watchdog.history.chart import Chart
from tests.support.timeline import Timeline

RULE = Timeline(peg=1, deviation="0.5%").engine.feeds["o:X"].rule


def test_a_spike_narrower_than_a_column_is_drawn():
    prices = [(time, 0.5 if time == 50_001 else 1) for time in range(100_000)]
    (path,) = Chart(RULE, 0, 100_000, prices, [], []).price
    assert len(path) < 1100
    assert [x for x, y in path if y > 900] == [500]


def test_a_price_from_before_the_start_holds_and_a_lost_reference_breaks_its_line():
    chart = Chart(RULE, 100, 200, [(0, 1)], [(100, 1), (120, None), (150, 1)], [])
    assert [(path[0][0], path[-1][0]) for path in chart.price] == [(0, 1000)]
    assert [(path[0][0], path[-1][0]) for path in chart.reference] == [(0, 200), (500, 1000)]


@pytest.mark.parametrize("price", [0, -1, 1e-18, 1e60])
def test_any_price_fits(price):
    chart = Chart(RULE, 0, 0, [(0, price)], [], [])
    assert all(0 <= y <= Chart.SIZE for _, y in chart.price[0]) and chart.price_ticks
