import pytest

from oracle_watchdog.errors import InputError
from tests.support.rules import ADDRESS, NOWHERE, http_source, rulebook, rules_for


def test_each_shown_typo_among_many_references_gets_the_right_suggestion():
    feeds = {f"F{n}": {"heartbeat": 60, "reference": f"tokn{n}-usd"} for n in range(300)}
    references = {f"token{n}-usd": {"sources": [http_source()]} for n in range(300)}
    oracle = {"type": "ifa", "address": ADDRESS, "feeds": feeds}
    with pytest.raises(InputError) as refusal:
        rulebook(rules_for(NOWHERE, oracle, references=references))
    *shown, rest = str(refusal.value).splitlines()
    assert [line.partition("did you mean ")[2] for line in shown] == [
        f"`token{n}-usd`?" for n in range(50)
    ]
    assert rest == "and 250 more problems"
