"""What the person behind one receiver knew, and when."""

from math import inf

from tests.simulation.record import RANK
from tests.simulation.site import PAGER
from tests.simulation.spans import Spans, in_any

_CANNOT_SEE = ("RPC_DOWN", "CHAIN_HALTED", "BLIND")


class Audience:
    def __init__(self, name, least_severity, record):
        self.name, self.least_severity, self._record = name, least_severity, record
        self.pages = record.pages(name)

    def takes(self, severity):
        return RANK[severity] >= RANK[self.least_severity]

    def knows(self, subject, kinds=None, severity="warning"):
        """When something was open about it. A pager's one page stands for all of a feed's kinds."""
        any_kind = kinds is None or (self.name == PAGER and ":" in subject)
        found = []
        for page in self.pages:
            for message in page.messages:
                if RANK[message.severity] >= RANK[severity] and (any_kind or message.kind in kinds):
                    if subject in message.subjects:
                        found.append((message.time, page.end))
                    elif message.grouped and _group(subject) == _group(message.subjects[0]):
                        found += self._joined(subject, message, page)
        return Spans(found)

    def _joined(self, subject, message, page):
        """An alert joins an open group without a message. One that gets its own has not joined."""
        alerts = self._record.alerts(subject, [message.kind])
        alone = [r.time for r in self.rings(subject) if r.kind == message.kind and not r.grouped]
        found = []
        for start, _ in alerts.within(message.time, page.end):
            next_alert = next((since for since, _ in alerts if since > start), inf)
            if not any(start <= time < next_alert for time in alone):
                found.append((start, page.end))
        return found

    def knows_it_is_blind_to(self, due):
        found = [self.knows(due.chain.name, _CANNOT_SEE)] if due.chain else []
        found += [self.knows(due.reference, ["REFERENCE_DOWN"])] if due.reference else []
        return in_any(found)

    def rings(self, subject, start=-inf, end=inf):
        """A second trigger under an open key rings nobody."""
        firsts = (page.first for page in self.pages)
        return [
            first for first in firsts if subject in first.subjects and start <= first.time < end
        ]


def _group(subject):
    """A feed's oracle. All references are in one group."""
    return subject.partition(":")[0] if ":" in subject else "/" in subject
