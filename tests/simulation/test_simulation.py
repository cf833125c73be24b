import pytest

from tests.simulation.campaign import results, seeds_holding
from tests.simulation.faults import DISTURBANCES
from tests.simulation.run import World

SEEDS = (1, 2)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_agent_keeps_its_promises_through_an_hour_of_faults(seed):
    [result] = results([seed])
    assert not result.breaches, f"{result}\n{result.story}"
    assert result.owed > 50


def test_a_seed_replays_exactly():
    first, again = results([3, 3], storm=900)
    assert first.faults.total() > 30
    assert first == again


def test_a_campaign_holds_every_kind_of_fault():
    kinds = {fault.kind for seed in seeds_holding(3000, 1) for fault in World(seed).faults.all}
    prices = {"stale", "late", "wrong", "zero", "depeg", "cache", "spike", "crash", "move"}
    assert kinds == {*DISTURBANCES, *prices}
