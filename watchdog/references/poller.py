"""Polls one venue for every source that uses it, within the venue's limits."""

import asyncio
import re
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import aiohttp

from .. import net
from ..clock import Clock
from ..core.engine import Answer
from ..core.observations import Moment, Quote
from ..redact import outside_text
from .settings import FetchedSource
from .venue import Address, BadQuote, Venue

Listener = Callable[[list[Answer], Moment], None]

# Binance answers 418 and Bitso 420 once they have banned the caller, and asking again extends it.
_BAN_SECONDS = {418: 120.0, 420: 60.0}
_THROTTLED = re.compile(r"too ?many|rate.?limit|^50011\b", re.IGNORECASE)
_BAD_SYMBOL = re.compile(r"unknown|invalid|not.?(found|entitled)", re.IGNORECASE)
_OTHER_SHAPE = "the reply has another shape"
_MAX_BACKOFF = 600.0
_RETRY_FAILURE_AFTER = 60.0
_HURRY_EVERY = 5.0
# A venue that is polled less often than this has a quota, or a price that seldom changes.
_SLOWEST_HURRIED = 60.0


class Subscription(NamedTuple):
    reference: str
    position: int
    venue: Venue
    source: FetchedSource
    poll: float


class _Refusal(Exception):
    def __init__(self, message: str, blames_symbol: bool = False) -> None:
        super().__init__(message)
        self.blames_symbol = blames_symbol


class Poller:
    def __init__(
        self, address: Address, subscriptions: Sequence[Subscription], clock: Clock
    ) -> None:
        self._clock = clock
        self.name = subscriptions[0].source.type
        self.interval = min(subscription.poll for subscription in subscriptions)
        self.requests: Counter[str] = Counter()
        self._address = address
        self._venue = subscriptions[0].venue
        self._users: dict[str, list[Subscription]] = defaultdict(list)
        for subscription in subscriptions:
            self._users[self._venue.locate(subscription.source)[1]].append(subscription)
        # Symbols that sank a batch, each with the time to try it again alone.
        self._suspects: dict[str, float] = {}
        self._next_request = 0.0
        self._throttles = 0
        self._hurried: list[str] = []
        self._hurried_at = 0.0
        self._woken = asyncio.Event()

    def hurry(self, references: Collection[str]) -> None:
        """Quotes these references ahead of their turn, because a JUMP is waiting for them."""
        now = self._clock.now()
        if self.interval > _SLOWEST_HURRIED or now < self._hurried_at + _HURRY_EVERY:
            return
        users = self._users.items()
        if wanted := [name for name, us in users if any(u.reference in references for u in us)]:
            self._hurried, self._hurried_at = wanted, now
            self._woken.set()

    async def run(self, session: aiohttp.ClientSession, listener: Listener) -> None:
        while True:
            started = self._clock.now()
            answered = await self.poll(session, listener)
            wait = self.interval if answered else min(self.interval, _RETRY_FAILURE_AFTER)
            while await self._is_woken_before(max(started + wait, self._next_request)):
                if answered:
                    await self.poll(session, listener, self._hurried)

    async def _is_woken_before(self, time: float) -> bool:
        with suppress(TimeoutError):
            async with asyncio.timeout(time - self._clock.now()):
                await self._woken.wait()
                self._woken.clear()
                return True
        return False

    async def poll(
        self, session: aiohttp.ClientSession, listener: Listener, only: Sequence[str] = ()
    ) -> bool:
        """Returns whether the venue answered at all."""
        now, size = self._clock.now(), self._venue.batch
        trusted = [symbol for symbol in only or self._users if symbol not in self._suspects]
        batches = deque(trusted[at : at + size] for at in range(0, len(trusted), size))
        batches += [[symbol] for symbol, retry_at in self._suspects.items() if now >= retry_at]
        answered, blamed = False, []
        while batches:
            symbols = batches.popleft()
            try:
                body = await self._fetch(session, symbols)
            except _Refusal as refusal:
                if refusal.blames_symbol and symbols[1:]:
                    half = len(symbols) // 2
                    batches.extendleft((symbols[half:], symbols[:half]))
                    continue
                if refusal.blames_symbol and size > 1 and len(self._users) > 1:
                    blamed += symbols
                if self._throttles:
                    symbols = [symbol for batch in (symbols, *batches) for symbol in batch]
                    batches.clear()
                failed = [(u.reference, u.position, str(refusal)) for u in self._using(symbols)]
                listener([*failed], self._clock.moment())
            else:
                answered, arrived = True, self._clock.moment()
                self._suspects.pop(symbols[0], None)
                listener(self._answers(body, self._using(symbols), arrived.wall), arrived)
        # When every symbol fails, the fault is the venue's.
        if answered:
            self._suspects |= dict.fromkeys(blamed, now + min(_MAX_BACKOFF, 20 * self.interval))
        return answered

    def _answers(self, body: Any, users: list[Subscription], now: float) -> list[Answer]:
        try:
            indexed = self._venue.index(body)
        except (AttributeError, TypeError):
            return [(user.reference, user.position, _OTHER_SHAPE) for user in users]
        return [(user.reference, user.position, _quote(user, indexed, now)) for user in users]

    def _using(self, symbols: Iterable[str]) -> list[Subscription]:
        return [user for symbol in symbols for user in self._users[symbol]]

    async def _fetch(self, session: aiohttp.ClientSession, symbols: Sequence[str]) -> Any:
        await asyncio.sleep(self._next_request - self._clock.now())
        self._next_request = self._clock.now() + self._venue.gap
        url = _join(self._address.base_url, self._venue.path(symbols))
        try:
            reply = await net.request(session, "GET", url, headers=dict(self._address.headers))
        except net.NetError as error:
            self.requests["failed"] += 1
            raise _Refusal(str(error)) from None
        body = reply.json()
        stated = self._venue.error(body)
        if reply.ok and body is not None and not stated:
            self.requests["ok"] += 1
            self._throttles = 0
            return body
        message = outside_text(stated) if reply.ok and stated else str(reply)
        limited = reply.status in (429, *_BAN_SECONDS) or _THROTTLED.search(str(stated))
        if limited or reply.retry_after:
            self.requests["throttled"] += 1
            self._throttles += 1
            backoff = min(_MAX_BACKOFF, min(self.interval, 30) * 2 ** min(self._throttles, 16))
            wait = reply.retry_after or max(backoff, _BAN_SECONDS.get(reply.status, 0))
            self._next_request = max(self._next_request, self._clock.now() + wait)
            raise _Refusal(f"rate limited ({message})")
        self.requests["failed"] += 1
        self._throttles = 0
        blames = reply.status in (400, 404, 422) or _BAD_SYMBOL.search(message)
        raise _Refusal(message, bool(blames) and reply.status not in (401, 451))


def pollers(subscriptions: Iterable[Subscription], clock: Clock) -> list[Poller]:
    groups: dict[tuple[int, Address], list[Subscription]] = defaultdict(list)
    for subscription in subscriptions:
        venue = subscription.venue
        groups[id(venue), venue.locate(subscription.source)[0]].append(subscription)
    return [Poller(address, group, clock) for (_, address), group in groups.items()]


def _quote(user: Subscription, indexed: Any, now: float) -> Quote | str:
    try:
        return user.venue.quote(indexed, user.source, now)
    except BadQuote as fault:
        return str(fault)
    except (AttributeError, TypeError):
        return _OTHER_SHAPE


def _join(base_url: str, path: str) -> str:
    """A base URL may already end in the path's first parts, such as `/api/v3`."""
    end = len(base_url) + 1
    while (end := path.rfind("/", 0, end)) > 0:
        if base_url.endswith(path[:end]):
            return base_url + path[end:]
    return base_url + path
