import pytest

from tests.support.recording import Recording


@pytest.fixture
async def record(tmp_path):
    started = []

    def start(*arguments, **settings):
        started.append(Recording(tmp_path / "state.db", *arguments, **settings))
        return started[-1]

    yield start
    for one in started:
        await one.recorder.close()
        one.store.close()
