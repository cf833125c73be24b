"""The one place that works out which checks are running on fresh evidence.

It goes by the age of each kind of evidence, not by a list of causes, so that a cause nobody
foresaw still shows in `checks_off` and `status`, and ends in BLIND.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from math import inf
from typing import NamedTuple

from . import words
from .alerts import Kind, Severity, Verdict, failing, healthy, unknown
from .chain_time import ChainTime
from .feed import FeedMonitor
from .rules import ChainRule

# Logs may trail the polls by this long, as they do on a node that indexes them late.
_LOG_LAG = 60
_MAX_UNSCANNED = 256
_MAX_NAMED = 3


class FeedCoverage(NamedTuple):
    # Each check that is not running, with the reason.
    checks_off: Mapping[str, str]
    # Whether one of them should be running, so that the feed cannot be called ok.
    is_blind: bool


class _Lapse(NamedTuple):
    since: float
    reason: str
    severity: Severity = Severity.WARNING


class Coverage:
    """The age of one chain's evidence. Every time here is `Moment.now`."""

    def __init__(self, rule: ChainRule, time: ChainTime) -> None:
        # Why the last poll or the last log scan failed.
        self.poll_error: str | None = None
        self.scan_error: str | None = None
        # How long logs are left unread on purpose, while polls show no change.
        self.scan_every = 0.0
        self._rule = rule
        self._time = time
        self._polled_at = self._started_at = -inf
        self._poll_seconds = 0.0
        self._unread: Mapping[str, str] = {}
        # Blocks that polls have shown and no scan has reached, each with when it was shown.
        self._unscanned: deque[tuple[int, float]] = deque()
        self._head_doubt: _Lapse | None = None
        self._looks_once = False

    def start(self, now: float) -> None:
        self._polled_at = self._started_at = now

    def look_once(self) -> None:
        """For `check`, whose only poll is current however long the venues then take."""
        self._looks_once = True

    def polled(self, unread: Mapping[str, str], asked_at: float, now: float, wall: float) -> None:
        self.poll_error, self._unread = None, unread
        self._polled_at, self._poll_seconds = now, now - asked_at
        doubt, old = self._doubt_about_head(wall), self._head_doubt
        self._head_doubt = _Lapse(old.since if old else now, doubt) if doubt else None
        if head := self._time.head:
            if len(self._unscanned) == _MAX_UNSCANNED:
                self._unscanned.pop()
            self._unscanned.append((head.number, now))

    def poll_failed(self, error: str, now: float) -> None:
        self.poll_error, self._polled_at = error, now

    def outage_ended(self) -> None:
        """RPC_DOWN told of that time, so logs get a fresh `blind_after` to catch up in."""
        self.scan_error = None
        self._unscanned.clear()

    def scanned(self, block: int) -> None:
        self.scan_error, head = None, self._time.head
        # After a reorganisation or a reset, a block that was shown may no longer exist.
        while self._unscanned and min(self._unscanned[0][0], head.number if head else 0) <= block:
            self._unscanned.popleft()

    def scan_failed(self, error: str) -> None:
        self.scan_error = error

    @property
    def max_state_age(self) -> float:
        """Three polls, however long the endpoint takes over each."""
        if self._looks_once:
            return inf
        return 3 * max(min(self._rule.poll, self._rule.max_head_age), self._poll_seconds) + 1

    @property
    def doubts_head(self) -> bool:
        """A chain that is ahead of the host's clock cannot be lagging: its prices are current."""
        return self._head_doubt is not None and self._time.skew >= 0

    def is_polling(self, now: float) -> bool:
        """Whether polls still end, well or badly."""
        return now - self._polled_at <= self.max_state_age + self._rule.poll_deadline

    def unread(self, feeds: Iterable[FeedMonitor], now: float) -> list[str]:
        oldest = now - self.max_state_age
        return [feed.rule.subject for feed in feeds if feed.read_at < oldest]

    def of_feeds(self, feeds: Iterable[FeedMonitor], now: float) -> Iterator[FeedCoverage]:
        oldest, logs = now - self.max_state_age, self._log_lapse(now)
        doubt = self._head_doubt if self.doubts_head else None
        for feed in feeds:
            paused = dict[str, str](feed.lacking.items())
            if doubt and Kind.STALE in feed.kinds:
                paused[Kind.STALE] = doubt.reason
            if logs:
                paused |= dict.fromkeys(_needing_logs(feed), logs.reason)
            why = self.poll_error or self._unread.get(feed.rule.subject)
            if why or feed.read_at < oldest:
                paused = dict.fromkeys(
                    feed.kinds, f"the feed is not being read: {why or 'no poll'}"
                )
            yield FeedCoverage(feed.never_checked() | paused, bool(paused))

    def blind(self, feeds: Iterable[FeedMonitor], now: float) -> Verdict:
        """BLIND. RPC_DOWN, REFERENCE_DOWN, CHAIN_HALTED and INVALID tell of their own causes."""
        lapses = sorted(self._lapses(feeds, now))
        if not lapses:
            # After a start, the old cause may not have had time to show again.
            settled = self._time.has_risen or now - self._started_at > self._rule.max_head_age
            return healthy({}) if settled and not self.poll_error else unknown("too soon to tell")
        wait = self._rule.blind_after
        overdue = [lapse for lapse in lapses if now - lapse.since > wait]
        is_critical = any(lapse.severity is Severity.CRITICAL for lapse in overdue)
        summary = " ".join(words.sentence(lapse.reason) for lapse in lapses)
        return failing(
            Severity.CRITICAL if is_critical else Severity.WARNING,
            summary,
            {"blind_seconds": now - lapses[0].since},
            # The hold is stored, so restarts cannot put BLIND off for ever.
            hold=0 if overdue else wait,
        )

    def _lapses(self, feeds: Iterable[FeedMonitor], now: float) -> Iterator[_Lapse]:
        # Failing polls are RPC_DOWN's to tell of, for as long as they end.
        slack = self._rule.poll_deadline if self.poll_error else 0
        if now - self._polled_at > self.max_state_age + slack:
            reason = f"no poll has ended for {words.duration(now - self._polled_at)}"
            yield _Lapse(self._polled_at, f"prices are not being read: {reason}", Severity.CRITICAL)
        elif not self.poll_error:
            yield from filter(None, [self._log_lapse(now), self._clock_lapse()])
            yield from self._feed_lapses(feeds, now)

    def _log_lapse(self, now: float) -> _Lapse | None:
        since = self._unscanned[0][1] if self._unscanned else now
        allowed = min(max(_LOG_LAG, 2 * self.scan_every), self._rule.blind_after)
        if self.scan_error is None and now - since <= allowed:
            return None
        why = self.scan_error or f"they are {words.duration(now - since)} behind the polls"
        return _Lapse(since, f"logs cannot be read, so what happens between polls is missed: {why}")

    def _clock_lapse(self) -> _Lapse | None:
        doubt = self._head_doubt if self._time.skew else None
        if doubt and self._time.is_falling_behind:
            reason = f"{doubt.reason}. The gap is growing, so prices are falling further behind"
            return _Lapse(doubt.since, reason, Severity.CRITICAL)
        return doubt

    def _feed_lapses(self, feeds: Iterable[FeedMonitor], now: float) -> Iterator[_Lapse]:
        unread, stuck = [], []
        oldest = self._polled_at - self.max_state_age
        for feed in feeds:
            subject = feed.rule.subject
            if feed.read_at < oldest and self._time.head:
                why = self._unread.get(subject, "no poll includes it")
                unread.append(_Lapse(max(feed.read_at, self._started_at), f"{subject}: {why}"))
            elif feed.lacking and (since := feed.unexplained_since) is not None:
                kind, why = next(iter(feed.lacking.items()))
                stuck.append(_Lapse(since, f"{kind} of {subject}: {why}"))
        for found, what, severity in (
            (unread, "feed(s) are not being read", Severity.CRITICAL),
            (stuck, "feed(s) have a check that cannot run", Severity.WARNING),
        ):
            if found:
                named = "; ".join(lapse.reason for lapse in sorted(found)[:_MAX_NAMED])
                yield _Lapse(min(found).since, f"{len(found)} {what}: {named}", severity)

    def _doubt_about_head(self, wall: float) -> str | None:
        time = self._time
        if time.skew:
            gap = f"the host's clock is {words.duration(abs(time.skew))}"
            if time.skew < 0:
                return f"{gap} behind a chain that is making blocks, so it is slow"
            return f"{gap} ahead of a chain that is making blocks: it is fast, or the node lags"
        age = wall - time.head.time if time.head and not time.has_risen else time.standing
        if age > self._rule.max_head_age:
            return f"the newest block is {words.duration(age)} old"
        return None


def _needing_logs(feed: FeedMonitor) -> list[Kind]:
    kinds = (Kind.JUMP, Kind.RECONFIGURED, *([Kind.CACHE_FALLBACK] if feed.rule.cache else []))
    return [kind for kind in kinds if kind in feed.kinds]
