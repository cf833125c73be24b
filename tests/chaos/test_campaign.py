from tests.chaos.campaign import Heard, campaign, compare


def test_a_short_campaign_loses_nothing():
    result = campaign(seed=7, count=20)
    assert result["messages"] > 20
    assert (result["lost"], result["falsely resolved"], result["unexplained"]) == (0, 0, 0)


def test_the_comparison_notices_each_kind_of_failure():
    trigger, resolve = Heard("trigger", 10, 1), Heard("resolve", 20, 2)

    def faults(*heard, kills=()):
        return +compare({"k": [trigger, resolve]}, {"k": heard}, kills)

    assert faults(trigger) == {"lost": 1}
    assert faults(trigger, resolve._replace(step=1), resolve) == {"falsely resolved": 1}
    assert faults(trigger, trigger, resolve, kills=[15]) == {"unexplained": 1}
    assert faults(trigger, trigger, resolve, kills=[10.1]) == {"duplicates after a kill": 1}
