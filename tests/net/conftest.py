import os

import pytest

from oracle_watchdog import egress, trust
from tests.support.gateways import Authority


@pytest.fixture(autouse=True)
def _no_inherited_proxy_or_authority(monkeypatch):
    for name in list(os.environ):
        if name.upper() in (*egress.PROXY_VARIABLES, *trust.VARIABLES):
            monkeypatch.delenv(name)
    yield
    egress.use({})


@pytest.fixture(scope="session")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("authority"))
