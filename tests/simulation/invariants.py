"""What must hold in every run. Each check yields the time and the story of each breach."""

from collections import Counter
from math import inf, log2
from typing import NamedTuple

from tests.simulation import plan, truth
from tests.simulation.audience import Audience
from tests.simulation.grounds import Grounds
from tests.simulation.record import PING_GRACE
from tests.simulation.sight import Sight
from tests.simulation.site import PAGER
from tests.simulation.spans import Spans, in_any

# On top of a stated time: polls, timeouts, the wait for a group, and sending.
SLACK = 60


class Breach(NamedTuple):
    time: float
    invariant: str
    subject: str
    story: str

    def __str__(self):
        return f"{self.invariant} at {self.time:.0f} s, {self.subject}: {self.story}"


class Judge:
    def __init__(self, world, record):
        self.world, self.record = world, record
        self.sight = Sight(world, record)
        self.dues = truth.dues(world, self.sight)
        self.audiences = {
            name: Audience(name, least, record) for name, least in world.site.receivers.items()
        }
        # How many alerts were owed outright, with nothing to excuse their absence.
        self.owed = 0

    def breaches(self):
        checks = {
            "missed": self._faults_in_plain_sight_are_paged,
            "silent": self._hidden_faults_end_in_a_warning_or_no_ping,
            "false": self._critical_pages_are_true,
            "dropped": self._something_stays_open_while_a_fault_stands,
            "stuck": self._it_recovers,
            "rings": self._an_incident_rings_once_for_each_doubling,
            "crash": lambda: ((time, "agent", text) for time, text in self.record.crashes),
        }
        return sorted(
            Breach(time, name, subject, story)
            for name, check in checks.items()
            for time, subject, story in check()
        )

    def _deadline(self, due, audience):
        """The end of the first stretch that was clear for long enough. None if there was none."""
        obstacles = due.hidden | self.sight.deaf(audience.name)
        deadline = obstacles.end_of_first_gap(due.start, due.wait + SLACK)
        return deadline if deadline <= min(due.end, self.world.end) else None

    def _faults_in_plain_sight_are_paged(self):
        for due in self.dues:
            for audience in self.audiences.values():
                if audience.takes(due.severity) and (deadline := self._deadline(due, audience)):
                    self.owed += 1
                    known = audience.knows(due.subject, due.kinds, due.severity)
                    if not known.within(due.start, deadline):
                        yield deadline, due.subject, f"{audience.name} was not told of the {due}"

    def _hidden_faults_end_in_a_warning_or_no_ping(self):
        ping_stopped = self.record.ping_stopped()
        for due in self.dues:
            seen_by = due.hidden.end_of_first_gap(due.start, due.wait + SLACK)
            blind_by = due.start + due.wait + SLACK + truth.BLIND_AFTER
            deadline = min(seen_by, blind_by) + PING_GRACE + SLACK
            told = in_any(
                audience.knows(due.subject, due.kinds) | audience.knows_it_is_blind_to(due)
                for audience in self.audiences.values()
            )
            stood = deadline <= min(due.end, self.world.end)
            if stood and not (told | ping_stopped).within(due.start, deadline):
                yield deadline, due.subject, f"nobody was told and the ping went on: the {due}"

    def _critical_pages_are_true(self):
        """Each must go back to a line on stdout, whose time says what it has to be true of."""
        grounds, raised = Grounds(self.world, self.sight), {}
        for line in self.record.lines:
            if (line.status, line.severity) == ("firing", "critical"):
                raised.setdefault((line.kind, line.subject), line.time)
                if not grounds.exist(line):
                    yield line.time, line.subject, f"{line.kind} did not happen: {line.summary}"
        for name, messages in self.record.messages.items():
            for time, key, severity, kind, subjects, grouped in messages:
                named = [
                    t for (k, s), t in raised.items() if s in subjects and (grouped or k == kind)
                ]
                if severity == "critical" and min(named, default=inf) > time:
                    yield time, subjects[0], f"{name} got {key}, which was never critical"

    def _something_stays_open_while_a_fault_stands(self):
        for due in self.dues:
            if due.is_spike:
                continue
            for audience in self.audiences.values():
                raised = self.record.alerts(due.subject, due.kinds, audience.least_severity)
                cover = audience.knows(due.subject)
                if due.chain:
                    cover |= audience.knows(due.chain.name)
                for _, end in audience.knows(due.subject):
                    # The alert was raised for this fault, or is an earlier one that still fires.
                    since = next((a for a, b in raised if a >= due.start or b > end), inf)
                    is_left = max(since, due.start) < end < due.end and end not in cover
                    if is_left and not self._is_an_older_resolve(due, audience, since, end):
                        yield end, due.subject, f"{audience.name} has nothing open for the {due}"

    def _is_an_older_resolve(self, due, audience, since, time):
        """Whether the end of an earlier alert may have been on its way when this one began."""
        sent_after = self.sight.deaf(audience.name).before(time, 30)
        earlier = self.record.alerts(due.subject, severity=audience.least_severity)
        return any(sent_after <= end <= since + 1 for _, end in earlier)

    def _it_recovers(self):
        storm, end = self.world.storm, self.world.end
        for start, _ in self.record.ping_stopped().within(storm + truth.BLIND_AFTER, end):
            yield start, "agent", "the ping has stopped although all is well"
        firings = Counter((x.subject, x.kind) for x in self.record.lines if x.status == "firing")
        for (subject, kind), count in firings.items():
            since, until = self.record.alerts(subject, [kind]).pairs[-1]
            is_due = end - storm >= plan.CALM + truth.clears_within(kind, count)
            if until == inf and is_due and self._was_stored(since):
                yield end, subject, f"{kind} is still firing"
        for audience in self.audiences.values():
            for page in audience.pages:
                subjects = {s for message in page.messages for s in message.subjects}
                is_due = any(self.record.alerts(s).within(end - SLACK, end) for s in subjects)
                if page.end == inf and not is_due and self._was_stored(page.first.time):
                    yield end, min(subjects), f"{audience.name} still has {page.first.key} open"

    def _was_stored(self, time):
        return time not in self.sight.forgotten

    def _an_incident_rings_once_for_each_doubling(self):
        pager = self.audiences[PAGER]
        for feed in self.world.site.feeds:
            dues = [due for due in self.dues if due.subject == feed.subject]
            yield from self._too_many_rings(pager, feed, dues)
            yield from self._too_few_rings(pager, feed, dues)

    def _too_many_rings(self, pager, feed, dues):
        """Counted up to each ring, because a receiver that was down hears of incidents late."""
        subject = feed.subject
        incidents = self.record.alerts(subject)
        critical = self.record.alerts(subject, severity="critical")
        sizeless = self.record.alerts(subject, ["STALE", "INVALID"])
        crashes = self.world.faults.on(feed.asset.name, "crash")
        rings = [ring for ring in pager.rings(subject) if not ring.grouped]
        for count, ring in enumerate(rings, 1):
            allowed = len(self.sight.forgotten.within(0, ring.time).pairs)
            for start, end in incidents.within(0, ring.time + 1e-3):
                first_critical = min((a for a, _ in critical.within(start, end)), default=inf)
                allowed += pager.takes("warning") and first_critical > start
                oldest = self.sight.no_logs(feed.chain).before(start, truth.CATCH_UP)
                for since, until in critical.within(start, end):
                    sizes = [
                        d.size for d in dues if d.size and d.start <= until and d.end >= oldest
                    ]
                    allowed += bool(sizeless.within(since, until)) + _rings_for(
                        sizes, in_a_crash=any(crash.start < until for crash in crashes)
                    )
            if count > allowed:
                yield ring.time, subject, f"ring {count} ({ring.key}), where {allowed} would do"

    def _too_few_rings(self, pager, feed, dues):
        subject = feed.subject
        moves = self.world.faults.on(feed.asset.name, "crash", "move")
        for due in dues:
            deadline = self._deadline(due, pager)
            if not deadline or due.severity != "critical" or any(m.start < deadline for m in moves):
                continue
            worst = max((d.size for d in dues if d is not due and d.start < deadline), default=0)
            if due.size > 2.5 * max(worst, truth.DIVERGENCE):
                rung = Spans((ring.time, inf) for ring in pager.rings(subject, due.start - SLACK))
                groups = (p.first for p in pager.pages if p.first.grouped)
                rung |= Spans((m.time, inf) for m in groups if m.time > due.start - 2 * SLACK)
                if deadline not in rung:
                    yield (
                        deadline,
                        subject,
                        f"the {due} is over twice the worst yet, but did not ring",
                    )


def _rings_for(sizes, in_a_crash):
    """One for the smallest and one for each doubling, give or take the market's noise."""
    if in_a_crash:
        return int(log2(1 / truth.DIVERGENCE)) + 1
    count, worst = 0, 0
    for size in sorted(sizes):
        if size >= 1.8 * worst:
            count, worst = count + 1, size
    return count
