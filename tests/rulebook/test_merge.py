from itertools import combinations

import pytest

from oracle_watchdog.errors import InputError
from oracle_watchdog.rulebook.load import load
from tests.support.programs import ROOT
from tests.support.rules import ADDRESS, NOWHERE, rules_for, write_rules

PRESETS = [*ROOT.glob("rules/*.yaml"), *ROOT.glob("tests/rulebook/first_release/*.yaml")]
KRAKEN, OKX = {"type": "kraken", "symbol": "XUSD"}, {"type": "okx", "symbol": "X-USD"}
ORACLE = {"type": "ifa", "address": ADDRESS, "feeds": {"X": {"heartbeat": "1h"}}}


@pytest.fixture(params=[1, -1], ids=["in order", "reversed"])
def merged(request, tmp_path):
    def merged(*documents):
        paths = [write_rules(tmp_path / f"{n}.yaml", one) for n, one in enumerate(documents)]
        return load(paths[:: request.param], {})

    return merged


def rules(*sources, **chain):
    return rules_for(NOWHERE, ORACLE, chain, references={"X": {"sources": [*sources] or [OKX]}})


def test_any_two_presets_load_together_whichever_release_wrote_them():
    def subjects(*paths):
        return {feed.subject for feed in load(paths, {"FLOW_STORAGE_ID": "7"}).feeds()}

    alone = {path: subjects(path) for path in PRESETS}
    assert len(alone) >= 14
    for one, other in combinations(PRESETS, 2):
        assert subjects(one, other) == alone[one] | alone[other]


@pytest.mark.parametrize("key", ["poll", "scan"])
def test_the_shorter_time_between_reads_wins_with_a_notice(merged, key):
    book = merged(rules(**{key: "1m"}), rules(**{key: "8s"}))
    assert getattr(book.chains[0].settings, key) == 8
    (notice,) = book.notices
    assert "0.yaml:" in notice and "1.yaml:" in notice and "the shorter, 8s, is used" in notice


def test_one_time_written_in_two_ways_is_no_difference(merged):
    assert not merged(rules(poll="1m"), rules(poll=60)).notices


@pytest.mark.parametrize("poll", ["soon", "0s"])
def test_a_bad_poll_is_not_hidden_by_a_good_one(merged, poll):
    with pytest.raises(InputError, match="poll"):
        merged(rules(poll="5s"), rules(poll=poll))


def test_sources_are_joined_and_one_that_both_files_list_votes_once(merged):
    book = merged(rules(KRAKEN | {"weight": 2}), rules(OKX, KRAKEN | {"name": "k"}))
    assert {s.name: s.weight for s in book.references[0].sources} == {"k": 2, "okx:X-USD": 1}
    assert "those of both are used" in book.notices[0]


@pytest.mark.parametrize(
    ("one", "other", "key"),
    [
        (rules(KRAKEN | {"weight": 2}), rules(KRAKEN | {"weight": 3}), "weight"),
        (rules(timeout="5s"), rules(timeout="8s"), "timeout"),
        (rules(rpc=[NOWHERE]), rules(rpc=[f"{NOWHERE}/other"]), "rpc"),
    ],
)
def test_any_other_difference_is_refused(merged, one, other, key):
    with pytest.raises(InputError, match=f"`{key}` contradicts its value at"):
        merged(one, other)
