"""Follows one reference: filters its sources, combines them, and raises REFERENCE_DOWN."""

from collections.abc import Mapping
from decimal import Decimal
from math import inf

from . import words
from .aggregate import Vote, combine, majority, spread, weighted_median
from .alerts import Kind, Place, Severity, Transition, failing, healthy
from .monitor import Monitor
from .observations import Reference, Update
from .rules import ReferenceRule
from .source import Dropped, Source

NOT_YET = Reference(problem="no answer yet")


class ReferenceMonitor(Monitor):
    def __init__(self, rule: ReferenceRule) -> None:
        key, kinds = f"reference/{rule.name}", (Kind.REFERENCE_DOWN,)
        super().__init__(key, rule.name, Place(), rule.overrides, kinds)
        self.rule = rule
        self.sources = [Source(source) for source in rule.sources]
        independent = [source for source in self.sources if source.rule.independent]
        self._voters = independent or self.sources
        self.value = NOT_YET
        self.outdated = True
        # When a quote in use becomes too old.
        self.expires_at = -inf
        self._spike_since: float | None = None
        self._accepted_at = -inf

    def refresh(self, references: Mapping[str, Reference], now: float) -> None:
        self.outdated = False
        for source in self.sources:
            source.validate(references, now)
        self.expires_at = min(
            (s.quote.time + s.rule.max_age for s in self.sources if s.quote and s.price),
            default=inf,
        )
        self.value = self._without_flash(self._aggregate(), now)

    def evaluate(self, now: float, is_needed: bool) -> list[Transition]:
        if self.value.price is None and not is_needed:
            self.tracker.release(Kind.REFERENCE_DOWN)
            return []
        verdict = healthy({})
        if self.value.price is None:
            dropped = {s.rule.name: s.dropped.detail for s in self._voters if s.dropped}
            reasons = "".join(f" {name}: {detail}." for name, detail in dropped.items())
            summary = f"Price comparisons are paused: {self.value.problem}.{reasons}"
            verdict = failing(Severity.WARNING, summary, {}, hold=self.rule.down_after)
        return self.judge(Kind.REFERENCE_DOWN, verdict, now, self.rule.down_after / 2)

    def _aggregate(self) -> Reference:
        rule = self.rule
        quoted = {source: source.price for source in self._voters if source.price is not None}
        sane = self._within_range(quoted)
        # One absurd quote is a glitch, but several may be the depeg the range would hide.
        # Configured weights decide, since the first venues to move are marked unreliable.
        witnesses = quoted if len(quoted) - len(sane) > 1 else sane
        sides = None
        if len(witnesses) >= rule.min_sources:
            sides = majority([Vote(price, s.rule.weight) for s, price in witnesses.items()])
        votes = {source: Vote(price, source.weight) for source, price in sane.items()}
        kept = self._without_outliers(votes)
        result = Reference(majority=sides, relayer_view=self._relayer_view())
        if len(kept) < rule.min_sources:
            return result._replace(problem=f"{len(kept)} usable of {rule.min_sources} needed")
        apart = spread([vote.price for vote in kept.values()])
        if apart > rule.max_spread:
            limit = words.percent(rule.max_spread)
            return result._replace(problem=f"quotes are {words.percent(apart)} apart, over {limit}")
        return result._replace(
            price=combine(rule.method, list(kept.values()), list(votes.values())),
            time=min(source.time for source in kept),
            # One slow source must not make what most of the weight says look old.
            as_of=float(majority([Vote(Decimal(s.as_of), s.weight) for s in kept])[0]),
        )

    def _within_range(self, quoted: dict[Source, Decimal]) -> dict[Source, Decimal]:
        low, high = self.rule.min_price, self.rule.max_price
        for source, price in quoted.items():
            if (low and price < low) or (high and price > high):
                source.dropped = Dropped("range", f"{words.price(price)} is outside the range")
                source.rate(anomalous=True)
        return {source: price for source, price in quoted.items() if not source.dropped}

    def _without_outliers(self, votes: dict[Source, Vote]) -> dict[Source, Vote]:
        if not votes:
            return {}
        median = weighted_median(list(votes.values()))
        for source, vote in votes.items():
            distance = abs(vote.price - median) / median
            if distance > self.rule.outlier:
                source.dropped = Dropped("outlier", f"{words.percent(distance)} from the median")
            # Two sources that disagree do not show which of them is wrong.
            if len(votes) > 2 or not source.dropped:
                source.rate(anomalous=source.dropped is not None)
        return {source: vote for source, vote in votes.items() if not source.dropped}

    def _relayer_view(self) -> Update | None:
        view = None
        for source in self.sources:
            if source.price and source not in self._voters:
                source.dropped = Dropped("dependent", "the relayer's own view has no vote")
                view = Update(source.time, source.price)
        return view

    def _without_flash(self, new: Reference, now: float) -> Reference:
        """Keeps the old value until quotes taken `flash` later confirm a sudden move."""
        old = self.value
        if self.rule.flash and old.majority and new.majority:
            pairs = list(zip(old.majority, new.majority, strict=True))
            if old.price and new.price:
                pairs.append((old.price, new.price))
            if any(abs(after - before) / before > self.rule.outlier for before, after in pairs):
                # A leg moves between the fetches of the quote that it converts.
                fetches = (source.fetched_at for source in self._voters)
                fetched_at = now if self.rule.made_from() else max(fetches)
                if self._spike_since is None:
                    self._spike_since = fetched_at
                if fetched_at - self._spike_since < self.rule.flash:
                    return old._replace(as_of=min(old.as_of, self._accepted_at))
        self._spike_since, self._accepted_at = None, now
        return new
