"""Raw integer answers, beside a peg or another file."""

from decimal import Decimal

import pytest

from oracle_watchdog.errors import InputError
from tests.support.process import cli
from tests.tables.conftest import NOON, prices


def test_a_small_raw_answer_is_exposed_by_the_peg(read):
    text, peg = "time,answer\n{a},61300\n{b},61250\n", Decimal("0.000613")
    with pytest.raises(InputError, match="probably --decimals 8"):
        read(text, peg=peg)
    assert prices(read(text, peg=peg, decimals=8)) == ["0.000613", "0.0006125"]
    assert prices(read(text, peg=peg, decimals=0)) == ["61300", "61250"]


@pytest.mark.parametrize("peg", [1, 1600, 900_000])
def test_whole_prices_near_the_peg_need_no_flag(read, peg):
    assert prices(read(f"{{a}},{peg}\n{{b}},0\n{{c}},{peg}\n", peg=Decimal(peg)))[0] == str(peg)


def test_decimals_that_miss_the_peg_get_a_notice(read):
    found = read("time,answer\n{a},1000000000000000000\n", peg=Decimal(1), decimals=8)
    assert "--decimals 18 would fit" in found.notices[1]


def test_replay_refuses_raw_answers_beside_a_peg_or_a_reference(tmp_path):
    feed, market = tmp_path / "feed.csv", tmp_path / "market.csv"
    feed.write_text(f"time,answer\n{NOON},61300\n{NOON + 60},61300\n")
    market.write_text(f"time,price\n{NOON},0.000613\n")
    for flag in ("--peg=0.000613", f"--reference={market}"):
        result = cli("replay", feed, "--heartbeat=1h", flag)
        assert (result.returncode, "probably --decimals 8" in result.stderr) == (3, True)


@pytest.mark.parametrize(("name", "value"), [("decimals", "5"), ("expo", "-5")])
def test_a_column_of_decimals_exposes_small_raw_answers(read, name, value):
    text = f"time,price,{name}\n{{a}},108123,{value}\n{{b}},108124,{value}\n"
    with pytest.raises(InputError, match="probably --decimals 5"):
        read(text)
    assert prices(read(text, decimals=5)) == ["1.08123", "1.08124"]


def test_a_tokens_decimals_beside_scaled_prices_mean_nothing(read):
    assert prices(read("time,price,decimals\n{a},1,6\n{b},0.99,6\n")) == ["1", "0.99"]
    assert prices(read("time,price,decimals\n{a},1,6\n", peg=Decimal(1))) == ["1"]


def test_answers_whose_decimals_change_are_not_given_one_scale(read):
    text = "time,answer,decimals\n{a},250,2\n{b},2500000,6\n"
    with pytest.raises(InputError, match="--where decimals=6"):
        read(text, decimals=2)
    assert prices(read(text, decimals=6, where=("decimals=6",))) == ["2.5"]
