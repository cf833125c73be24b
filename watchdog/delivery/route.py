"""Decides what one receiver is told, by comparing what is open with what it last heard.

It has no I/O. A page remembers the trigger, so its resolve goes out whatever the filters say.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import inf

from ..core.alerts import Alert, Severity
from ..state.outbox import Message, Page
from .audience import FIRST_TRY, Audience
from .backlog import Backlog
from .facts import RoutingFacts
from .grouping import GROUP_SIZE, JOIN_WINDOW, WaitingRoom, by_group, group_of
from .incidents import Rise, largest, name_of, ring_label, rise, start_order, worst_told
from .open_pages import OpenPages
from .receivers.base import Receiver

# A refused trigger told nobody, so a fresh one is offered this often while its alert is open.
_OFFER_AGAIN_AFTER = 300.0


class Route:
    def __init__(
        self,
        name: str,
        receiver: Receiver,
        shard: str,
        now: float,
        pages: Iterable[Page] = (),
        unsent: Iterable[Message] = (),
    ) -> None:
        """`shard` marks the keys of alerts that each shard raises for itself."""
        self.name = name
        self.receiver = receiver
        self.backlog = Backlog(unsent)
        self.pages = OpenPages(name, receiver, pages, self.backlog, now)
        # Removed from the rules: it is sent only the resolves of its open pages.
        self.retired = False
        self._shard_mark = f"@{shard}" if shard else ""
        self._room = WaitingRoom()
        # The earliest time at which `update` could do something while the facts stay the same.
        self._due_at = -inf
        for page in self.pages.by_key.values():
            is_taken = not page.refused and page.key not in self.backlog
            if is_taken and page.destination == receiver.destination:
                self.backlog.note_taken(page.members.values())

    def configure(self, receiver: Receiver | None) -> None:
        self.retired, self._due_at = receiver is None, -inf
        if receiver:
            if receiver.destination != self.receiver.destination:
                self.backlog.forget_taken()
            self.receiver = receiver
            self.pages.readdress(receiver)

    def note_outcome(self, message: Message, taken: bool, now: float) -> None:
        """The message has left the outbox: taken, or refused for good."""
        self.backlog.remove(message, taken, now)
        self.pages.note_outcome(message, taken)
        self._due_at = -inf

    def needs_update(self, resized: Iterable[Alert], now: float) -> bool:
        """Given that only the time and the sizes of these alerts have changed since the last."""
        return now >= self._due_at or any(map(self._has_risen, resized))

    def update(self, facts: RoutingFacts) -> list[Message]:
        pages, now = self.pages, facts.now
        # An alert that resolves while it waits for a group is still sent.
        if brief := [] if self.retired else self._unpaged(self._room.resolved_meanwhile(facts)):
            audience = Audience(self.name, self.receiver, pages, self.backlog, facts)
            brief = [alert for alert in brief if audience.hears(alert)]
        self._open(by_group(brief), brief, now)
        pages.close_ended(facts)
        for page in pages.by_key.values():
            if page.replaces and not page.refused and page.key not in self.backlog:
                pages.close_replaced(page, page.members.values(), now)
        if not self.retired:
            self._tell_news(facts)
        messages = pages.take_messages()
        self._due_at = now if messages or self._room else self._next_deadline(now)
        return messages

    def _next_deadline(self, now: float) -> float:
        """Every wait of an open page counts from its last message, and must be listed here."""
        waits = FIRST_TRY, JOIN_WINDOW, _OFFER_AGAIN_AFTER, self.receiver.repeat
        told = {page.told_at for page in self.pages.by_key.values()}
        return min((at + wait for at in told for wait in waits if now - at <= wait), default=inf)

    def _has_risen(self, alert: Alert) -> bool:
        page = self.pages.by_alert.get(alert.key)
        return bool(page and rise(page.told[self.pages.incident_of(alert)], alert))

    def _tell_news(self, facts: RoutingFacts) -> None:
        pages, receiver, now = self.pages, self.receiver, facts.now
        audience = Audience(self.name, receiver, pages, self.backlog, facts)
        unpaged = [alert for key, alert in facts.open.items() if key not in pages.by_alert]
        self._join_incidents(unpaged, audience)
        new = [alert for alert in self._unpaged(unpaged) if audience.hears(alert)]
        # A chain's alert comes first, because its feeds' alerts wait to see if it is taken.
        for alert in new:
            if not group_of(alert):
                self._open_incident([alert], now)
        for page in list(pages.by_key.values()):
            self._follow(page, audience, facts)
        self._room.keep_only(new := self._unpaged(new), now)
        free = [alert for alert in new if not audience.awaits_chain_alert(alert)]
        ready = [
            batch
            for batch in by_group(free)
            if receiver.mirrors or self._room.is_ready(batch, receiver, facts)
        ]
        if ready:
            self._open(ready, free, now)
            self._join_incidents(self._unpaged(unpaged), audience)

    def _unpaged(self, alerts: Iterable[Alert]) -> list[Alert]:
        return [alert for alert in alerts if alert.key not in self.pages.by_alert]

    def _join_incidents(self, alerts: Iterable[Alert], audience: Audience) -> None:
        for alert in alerts:
            page = self.pages.by_incident.get(self.pages.incident_of(alert))
            if page and audience.lets_join(alert):
                self.pages.join(page, [alert], is_news=page.refused)

    def _open(self, ready: list[list[Alert]], waiting: Iterable[Alert], now: float) -> None:
        """Pages the `ready` batches. Each alert takes along the rest of its incident."""
        incident_of = self.pages.incident_of
        incidents = defaultdict(list)
        for alert in sorted(waiting, key=start_order):
            incidents[incident_of(alert)].append(alert)
        for batch in sorted(ready, key=lambda batch: (-len(batch), batch[0].kind)):
            key = f"{group_of(batch[0])}{self._shard_mark}"
            group = self.pages.groups.get(key)
            left = [alert for alert in batch if incident_of(alert) in incidents]
            is_joinable = group is not None and now - group.opened_at <= JOIN_WINDOW
            if left and not self.receiver.mirrors and (len(left) >= GROUP_SIZE or is_joinable):
                alerts = left + [a for one in left for a in incidents.pop(incident_of(one))]
                if group:
                    self._grow(group, alerts, is_second_wave=not is_joinable, now=now)
                else:
                    self.pages.open(key, alerts, True, now)
        for alert in (alert for batch in ready for alert in batch):
            if incident_of(alert) in incidents:
                self._open_incident(incidents.pop(incident_of(alert)), now)

    def _open_incident(self, alerts: Sequence[Alert], now: float) -> None:
        mark = "" if alerts[0].place.oracle else self._shard_mark
        self.pages.open(name_of(alerts[0]) + mark, alerts, False, now)

    def _grow(self, group: Page, alerts: list[Alert], is_second_wave: bool, now: float) -> None:
        reason = _rise_of_page(group, alerts)
        self.pages.join(group, alerts, is_news=True)
        if reason or is_second_wave:
            self.pages.restart_join_window(group, now)
            self._ring(group, reason or "escalated", alerts, now)

    def _follow(self, page: Page, audience: Audience, facts: RoutingFacts) -> None:
        pages, now = self.pages, facts.now
        current, eased, risen = [], [], []
        for member in page.members.values():
            current.append(alert := facts.open[member.key])
            if alert.severity is not member.severity and alert.severity is Severity.WARNING:
                eased.append(alert)
            elif rise(page.told[pages.incident_of(alert)], alert):
                risen.append(alert)
        risen = [a for a in risen if audience.hears(a) and not audience.awaits_chain_alert(a)]
        pages.forget_eased(page, current)
        if eased:
            self._ease(page, eased, now)
        reason = _rise_of_page(page, risen) if risen else None
        quiet_for = now - page.told_at
        # Lesser news waits while the page has a message unsent, so as not to lengthen a backlog.
        if not reason and page.key in self.backlog:
            return
        is_due = self._is_reminder_due(page, quiet_for)
        # A group's later changes are gathered, so that it cannot become a storm.
        is_gathered = (risen or page.has_grown) and quiet_for > JOIN_WINDOW
        if not (reason or is_due or is_gathered):
            return
        if audible := [alert for alert in current if audience.hears(alert)]:
            pages.refresh(page, audible)
            if risen:
                worst = largest(risen)
                member_reason = rise(page.told[pages.incident_of(worst)], worst)
                self._ring(page, reason or member_reason or "escalated", risen, now)
                pages.raise_told(page, audible)
            else:
                pages.tell(page, "grown" if page.has_grown and page.grouped else "reminder", now)

    def _is_reminder_due(self, page: Page, quiet_for: float) -> bool:
        receiver = self.receiver
        if page.refused and (page.has_grown or quiet_for >= _OFFER_AGAIN_AFTER):
            return True
        is_new_address = page.destination != receiver.destination
        return is_new_address or (0 < receiver.repeat <= quiet_for and not receiver.mirrors)

    def _ease(self, page: Page, alerts: list[Alert], now: float) -> None:
        self.pages.refresh(page, alerts)
        if self.receiver.mirrors:
            self.pages.tell(page, "eased", now)

    def _ring(self, page: Page, reason: Rise, alerts: list[Alert], now: float) -> None:
        about = max(alerts, key=lambda alert: (alert.severity.rank, alert.size or 0))
        if self.receiver.wakes:
            self.pages.move(page, ring_label(reason, about))
        self.pages.tell(page, reason, now, about)


def _rise_of_page(page: Page, alerts: Iterable[Alert]) -> Rise | None:
    """Whether one of the alerts is worse than everything on the page."""
    told = worst_told(*page.told.values())
    return next(filter(None, (rise(told, alert) for alert in alerts)), None)
