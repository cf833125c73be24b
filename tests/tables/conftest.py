import pytest

from oracle_watchdog.core.words import exact
from oracle_watchdog.tables.series import Layout, read_series

NOON = 1710504000  # 2024-03-15T12:00:00Z


@pytest.fixture
def read(tmp_path):
    """Reads text in which {a}, {b} and {c} stand for three minutes from noon."""

    def read(text, encoding="utf-8", **overrides):
        for minute, name in enumerate(("{a}", "{b}", "{c}")):
            text = text.replace(name, str(NOON + 60 * minute))
        path = tmp_path / "prices.csv"
        path.write_bytes(text.encode(encoding))
        return read_series(path, Layout(**overrides))

    return read


def rows(found):
    return [(update.time, exact(update.price)) for update in found.updates]


def prices(found):
    return [exact(update.price) for update in found.updates]
