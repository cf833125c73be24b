"""Polls a loopback venue."""

from oracle_watchdog import net
from oracle_watchdog.clock import Clock
from oracle_watchdog.references.poller import pollers

from .rules import ADDRESS, NOWHERE, rulebook, rules_for


def poller_for(server, sources):
    placed = [{"url" if s["type"] == "http" else "base_url": server.url} | s for s in sources]
    oracle = {"type": "ifa", "address": ADDRESS, "feeds": {"X": {"heartbeat": 60}}}
    book = rulebook(rules_for(NOWHERE, oracle, references={"X": {"sources": placed}}))
    (poller,) = pollers(book.subscriptions, Clock())
    return poller


async def poll_once(poller):
    """Each source's quote or error, in the order of the rules."""
    answers = []
    async with net.new_session() as session:
        await poller.poll(session, lambda found, time: answers.extend(found))
    return [answer for _, _, answer in sorted(answers, key=lambda answer: answer[1])]


async def quotes_from(server, sources):
    return await poll_once(poller_for(server, sources))
