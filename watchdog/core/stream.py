"""Files every price of one feed, from polls and logs, once and in block order.

A poll usually shows a price before its log is read. The log then only corrects that entry, and
prices that no poll showed are filed ahead of it. Each function returns the entries that are news.
"""

from collections.abc import Iterable

from .memory import NEWS_SECONDS, Served
from .observations import Head, Logged, Update

MIN_KEPT = 12
_MAX_KEPT = 600


def file_polled(
    stream: list[Served], update: Update, head: Head, last_polled: float
) -> list[Served]:
    """`last_polled` is the block time of the poll before, or zero."""
    if stream and (_carries(stream[-1], update) or head.time < stream[-1].appeared):
        return []
    _renumber(stream, head)
    # A price made of two legs, or signed earlier, carries a time from before it appeared.
    appeared = min(update.time, head.time) if update.time >= last_polled else head.time
    stream.append(Served(*update, appeared, head.number))
    return stream[-1:]


def file_computed(
    stream: list[Served], update: Update, head: Head, last_polled: float
) -> list[Served]:
    """For a price that is computed on every read, and so carries no time of its own."""
    if stream and stream[-1].price == update.price:
        return []
    if stream and last_polled > stream[-1].appeared:
        # The old price stood until the last poll, however long ago it first appeared.
        stream.append(Served(last_polled, stream[-1].price, last_polled, stream[-1].block))
    return file_polled(stream, update, head, last_polled)


def file_logged(stream: list[Served], logs: Iterable[Logged], head: Head) -> list[Served]:
    _renumber(stream, head)
    news: list[Served] = []
    for update, block, time in logs:
        at = len(stream)
        while at and (stream[at - 1].block, not stream[at - 1].is_logged) > (block, False):
            at -= 1
        if at < len(stream) and not stream[at].is_logged and _carries(stream[at], update):
            served = stream[at]
            served.block, served.is_logged = block, True
            served.appeared = max(served.appeared, time)
            # It was compared with the price before the ones that have just been filed.
            if news:
                news.append(served)
        elif not (at and _carries(stream[at - 1], update)):
            stream.insert(at, Served(*update, time, block, is_logged=True))
            news.append(stream[at])
    return news


def trim(stream: list[Served], window: float, logs_through: float) -> None:
    """Keeps the latest prices and, of those in the window, each that a JUMP could be measured from.

    A later price that is more extreme is always the stricter one to compare with.
    """
    if len(stream) <= MIN_KEPT:
        return
    oldest = stream[-1].appeared - max(window, NEWS_SECONDS)
    kept = stream[: -MIN_KEPT - 1 : -1]
    low = high = kept[-1].price
    for served in stream[-MIN_KEPT - 1 :: -1]:
        if served.appeared < oldest or len(kept) == _MAX_KEPT:
            break
        # One whose log is yet to be read must be there to be recognised.
        is_needed = served.waiting_since is not None or served.appeared >= logs_through
        if is_needed or not low <= served.price <= high:
            kept.append(served)
            low, high = min(low, served.price), max(high, served.price)
    stream[:] = reversed(kept)


def _carries(served: Served, update: Update) -> bool:
    return served.time == update.time and served.price == update.price


def _renumber(stream: list[Served], head: Head) -> None:
    """After a reorganisation, the blocks that follow are filed after the ones that they replace."""
    for served in reversed(stream):
        if served.block <= head.number:
            return
        served.block = head.number - 1
