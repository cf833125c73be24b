import asyncio
from dataclasses import fields

import pytest

from oracle_watchdog.web.agent_state import AgentState
from oracle_watchdog.web.metrics import AGENT_METRICS
from tests.delivery.office import PAGER, Office
from tests.delivery.samples import alert


@pytest.mark.looptime
@pytest.mark.parametrize("step", [-3600, 3600])
async def test_setting_the_hosts_clock_does_not_change_the_outboxs_age(tmp_path, step):
    office = Office(tmp_path / "state.db")
    office.sender.faults[PAGER] = lambda body: asyncio.Event().wait()
    await office.hold(20, alert())
    office.sender.clock.error = step
    parts = {"at": office.sender.clock.moment(), "dispatcher": office.dispatcher}
    view = AgentState(**{field.name: parts.get(field.name) for field in fields(AgentState)})
    (spec,) = (spec for spec in AGENT_METRICS if spec.name == "outbox_age_seconds")
    assert list(spec.rows(view)) == [("oncall", 20)]
    await office.dispatcher.close(0)
    office.store.close()
