import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support.programs import missing

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def recorded():
    """The folder of recorded prices and replies, which may not be redistributed."""
    folder = os.environ.get("WATCHDOG_TEST_DATA")
    return Path(folder) if folder else missing("recorded data in WATCHDOG_TEST_DATA")
