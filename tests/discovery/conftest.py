from types import SimpleNamespace

import pytest
import yaml

from oracle_watchdog.rulebook.load import load
from tests.support.process import cli
from tests.support.rules import NOWHERE


@pytest.fixture
def init(tmp_path):
    """Runs `init`, and loads what it wrote."""

    def run(*arguments, variables=None):
        result = cli("init", "--force", *arguments, cwd=tmp_path)
        assert result.returncode == 0, result.stderr
        path = tmp_path / "rules.yaml"
        book, text = load([path], variables or {"CHAIN_RPC_URL": NOWHERE}), path.read_text()
        rules = yaml.safe_load(text)
        return SimpleNamespace(
            tree=result.stdout,
            notices=result.stderr,
            text=text,
            rules=rules,
            book=book,
            feeds={feed.subject: feed for feed in book.feeds()},
        )

    return run
