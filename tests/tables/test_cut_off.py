"""Files that end in the middle of a row."""

import pytest

from tests.tables.conftest import NOON, prices

KLINE = "{}000,1983.55,1983.90,1982.14,1982.29,205.13,{}999,406814.92,288,105.29,208854.93,0\n"


@pytest.mark.parametrize(
    "rows",
    [
        [KLINE.format(t, t + 59) for t in range(NOON, NOON + 300, 60)],
        [f'"{t}","1,982.29","x"\n' for t in range(NOON, NOON + 300, 60)],
        [f"1982.29,2024-03-15 12:0{n}:30\n" for n in range(5)],
        [f'{{"time": {t}, "price": 1982.29}}\n' for t in range(NOON, NOON + 300, 60)],
    ],
)
def test_wherever_the_last_row_is_cut_no_wrong_update_comes_of_it(read, rows):
    whole = list(read("".join(rows)).updates)
    for length in range(len(rows[-1])):
        found = read("".join(rows[:-1]) + rows[-1][:length])
        assert list(found.updates) in (whole, whole[:-1]), length


@pytest.mark.parametrize("ending", ["", "\n"])
def test_a_row_cut_after_five_of_twelve_cells_is_skipped_with_a_notice(read, ending):
    rows = [KLINE.format(t, t + 59) for t in range(NOON, NOON + 180, 60)]
    found = read(rows[0] + rows[1] + rows[2][:40] + ending)
    assert prices(found) == ["1982.29"] * 2
    assert found.notices[1] == "skipped 1 row cut off before the end (line 3)"


@pytest.mark.parametrize(
    ("usual", "last", "kept"),
    [("1982.29", "19", 3), ("0.9987", "0.", 3), ("1982.29", "0", 4), ("1982.29", "1982", 4)],
)
def test_a_last_price_is_skipped_only_if_it_is_the_start_of_a_usual_one(read, usual, last, kept):
    text = "".join(f"{NOON + n},{price}\n" for n, price in enumerate([usual] * 3 + [last]))
    assert len(read(text.rstrip()).updates) == kept
    assert len(read(text).updates) == 4
