"""The scorecard's ceilings hold."""

import pytest

from benchmarks.scorecard.injected import outcomes
from benchmarks.scorecard.recordings import RECORDINGS, replay, rings
from tests.support.process import COMMAND


def rung(recorded, name):
    chosen = [one for one in RECORDINGS if one.name.startswith(name)]
    lines = [
        line for one in chosen for line in replay(COMMAND, recorded / "history", one.arguments)
    ]
    return [line["time"] for line in rings(lines)]


@pytest.mark.parametrize(
    ("name", "most", "first"),
    [
        ("USDC, March", 3, "2023-03-11T03:20:23Z"),
        ("LUNA", 10, "2022-05-12T21:08:18Z"),
        ("USDN, May", 12, "2022-05-01T03:48:04Z"),
        ("TUSD", 1, "2022-05-12T07:13:50Z"),
    ],
)
def test_a_real_event_rings_early_and_seldom(recorded, name, most, first):
    times = rung(recorded, name)
    assert len(times) <= most and times[0] <= first


def test_a_thin_but_healthy_token_hardly_rings(recorded):
    assert len(rung(recorded, "ZRC")) <= 2


def test_each_fall_of_a_coin_that_is_never_well_rings(recorded):
    assert {"2022-04-04", "2022-05-11"} <= {time[:10] for time in rung(recorded, "USDN, 2021")}


def test_an_injected_fault_rings_once(recorded):
    assert {outcome.rings for outcome in outcomes(COMMAND, recorded / "history", 1)} == {1}
