"""What led to a breach, in order: the faults, the lines on stdout and the messages."""

from tests.simulation.faults import HOST
from tests.simulation.site import VENUES

_BEFORE, _AFTER = 900, 60


def story(world, record, breach):
    start, end = breach.time - _BEFORE, breach.time + _AFTER
    names = _bearing_on(world.site, breach.subject)
    events = [
        (f.start, f"FAULT  {f.kind} {f.target} until {f.end:.0f}, value {f.value:g}/{f.wording}")
        for f in world.faults.all
        if f.target in names and f.end >= start
    ]
    events += [
        (line.time, f"stdout {' '.join(line[1:])}")
        for line in record.lines
        if line.subject in names and line.time >= start
    ]
    for receiver, messages in record.messages.items():
        keys = {message.key for message in messages if names & {*message.subjects}}
        events += [
            (message.time, f"{receiver:6} {message.severity or 'resolve'} {message.key}")
            for message in messages
            if message.key in keys and message.time >= start
        ]
    events.append((breach.time, f"BREACH {breach.story}"))
    return "\n".join(f"{time:8.1f} {text}" for time, text in sorted(events) if time <= end)


def _bearing_on(site, subject):
    names = {subject, HOST, *site.receivers}
    for feed in site.feeds:
        if subject in (feed.subject, feed.asset.pair):
            names |= {feed.asset.name, feed.asset.pair, *VENUES}
        if subject in (feed.subject, feed.chain.name):
            names |= {feed.chain.name, *feed.chain.providers}
    return names
