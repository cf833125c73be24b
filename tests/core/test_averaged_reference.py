"""A reference that is a ten-minute average, read with its spot as a pool is."""

from decimal import Decimal

import pytest

from tests.support.rules import http_source
from tests.support.timeline import Timeline

STEP, WINDOW = 15, 600


def run(market, oracle=None, seconds=2400, **feed):
    """The oracle follows `oracle`, which is by default the market, whenever it moves 0.5%."""
    timeline, published, told = Timeline(1, deviation="0.5%", **feed), None, []
    for at in range(0, seconds, STEP):
        price = Decimal((oracle or market)(at))
        if published is None or abs(price / published - 1) > Decimal("0.005"):
            timeline.publish(at, published := price)
        past = [Decimal(market(at - back)) for back in range(STEP, WINDOW + 1, STEP)]
        # The pool follows the market half a minute late.
        timeline.quote(at, sum(past) / len(past), age=60, spot=Decimal(market(at - 30)))
        told += timeline.read(at)
    return told


@pytest.mark.parametrize(
    "market",
    [
        lambda at: 100 if at < 600 else 92,
        lambda at: 100 + max(0, at - 600) / 100,
        lambda at: 100 - max(0, 8 - abs(at - 900) / 30),
    ],
    ids=["a step", "a rally", "a dip"],
)
def test_a_correct_oracle_in_a_fast_market_is_left_alone(market):
    assert run(market) == []


def test_a_wrong_price_pages_without_waiting_out_the_window():
    told = run(lambda at: 100, lambda at: 100 if at < 600 else 105, seconds=700)
    assert told == ["DIVERGED critical"]


def test_an_oracle_that_misses_a_move_is_delayed():
    assert "DELAYED critical" in run(lambda at: 100 if at < 600 else 92, lambda at: 100)


def test_a_brief_push_of_the_spot_is_no_alarm():
    assert run(lambda at: "1.1" if at == 600 else 1, lambda at: 1, peg=1) == []


@pytest.mark.parametrize(("spot", "expected"), [("0.9", []), ("0.99", ["DEPEG critical"])])
def test_a_token_is_off_a_moving_peg_only_if_its_spot_is_too(spot, expected):
    references = {name: {"flash": 0, "sources": [http_source()]} for name in ("peg", "token")}
    timeline = Timeline(references=references, peg="peg", token_reference="token")
    timeline.publish(0, "0.9")
    timeline.quote(0, "0.9", name="peg")
    timeline.quote(0, "0.98", name="token", spot=Decimal(spot))
    assert timeline.read(0) == expected
