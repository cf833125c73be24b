"""Past incidents, for the routes. They are read in a thread, on a connection of its own."""

import sqlite3
from collections.abc import Callable

from ..history.past_incidents import Incident, past_incidents, stored_records
from .agent_state import AgentState


def incident_reader(
    view: AgentState, subject: str | None
) -> Callable[[sqlite3.Connection], list[Incident]]:
    """Notes the last transition now, so that those written during the read are left out."""
    (last, unwritten), now = view.store.transitions_so_far(), view.at.wall
    open_alerts = list(view.engine.open_alerts().values())

    def read(connection: sqlite3.Connection) -> list[Incident]:
        records = [*stored_records(connection, subject, last), *unwritten]
        found = past_incidents(records, open_alerts, now)
        return [incident for incident in found if subject in (None, incident.subject)]

    return read
