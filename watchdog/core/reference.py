"""Follows one reference: filters its sources, combines them, and raises REFERENCE_DOWN."""

from collections.abc import Mapping
from decimal import Decimal
from math import inf
from operator import attrgetter

from . import words
from .aggregate import TIGHT, majority, mean, trimmed_mean, weighted_mean, weighted_median
from .alerts import Kind, Place, Severity, Transition, failing, healthy, resting
from .memory import Saved
from .monitor import Monitor
from .observations import Moment, Quote, Reference, Update
from .rules import ReferenceRule
from .source import Source
from .trail import Bounds, Trail, bounds_of, ended, extended, shifted

NOT_YET = Reference(problem="no answer yet", is_starting=True)
_UP = healthy({})
# The trail is stored after a move of this size, so that a restart knows where the market was.
_STORED_MOVE = Decimal("0.0025")
_as_of, _expires_at, _fetched_at, _is_fixing, _time = map(
    attrgetter, ("as_of", "expires_at", "fetched_at", "is_fixing", "time")
)
_weight, _set_weight = attrgetter("weight"), attrgetter("rule.weight")


class ReferenceMonitor(Monitor):
    def __init__(self, rule: ReferenceRule) -> None:
        key, kinds = f"reference/{rule.name}", (Kind.REFERENCE_DOWN,)
        super().__init__(key, rule.name, Place(), rule.overrides, kinds)
        self.rule = rule
        self.sources = [Source(source) for source in rule.sources]
        independent = [source for source in self.sources if source.rule.independent]
        self._voters = independent or self.sources
        self._dependents = [source for source in self.sources if source not in self._voters]
        self.value = NOT_YET
        self._legs = sorted(rule.made_from())
        # What `value` was made from, and when a quote in it becomes too old.
        self._has_news = True
        self._leg_values: list[Reference] = []
        self.expires_at = -inf
        self._spike_since: float | None = None
        self._accepted_at = -inf
        self._started_at: float | None = None
        self._trail: Trail = ()
        self._stored_bounds: Bounds | None = None
        # How far the host's clock has been set since the start. The next run starts from it.
        self._clock_step = 0.0

    def saved(self) -> Saved:
        return Saved(self._tracker.saved(), trail=shifted(self._trail, self._clock_step))

    def restore(self, saved: Saved, at: Moment) -> list[Transition]:
        self._trail = ended(shifted(saved.trail, round(at.now - at.wall)), at.now)
        return super().restore(saved, at)

    def note_clock_step(self, seconds: float) -> None:
        self._clock_step = seconds
        self._mark_changed()

    def receive(self, position: int, answer: Quote | str, now: float) -> None:
        self.sources[position].receive(answer, now)
        self._has_news = True

    def replace(self, position: int, answer: Quote | str, now: float) -> None:
        """Unlike a venue's failure, a feed's leaves no last quote to go on with."""
        self.sources[position].forget()
        self.receive(position, answer, now)

    def refresh(self, references: Mapping[str, Reference], now: float) -> Reference:
        """Returns the same object for as long as nothing has changed."""
        legs = [references[name] for name in self._legs] if self._legs else self._leg_values
        if not self._has_news and now <= self.expires_at and legs == self._leg_values:
            return self.value
        for position, source in enumerate(self.rule.sources if legs else ()):
            if name := source.reference:
                self.replace(
                    position, _as_quote(name, references[name]), references[name].fetched_at
                )
        self._has_news, self._leg_values = False, legs
        for each in self.sources:
            each.validate(references, now)
        self.expires_at = min(map(_expires_at, self.sources))
        latest = self._aggregate(now)
        self._trail = latest.trail
        if (bounds := latest.bounds) and _has_moved(self._stored_bounds, bounds, _STORED_MOVE):
            self._stored_bounds = bounds
            self._mark_changed()
        if (value := self._without_flash(latest, now)) != self.value:
            self.value = value
        return self.value

    def evaluate(self, at: Moment, is_needed: bool) -> list[Transition]:
        kind, wait = Kind.REFERENCE_DOWN, self.rule.down_after
        self._started_at = at.now if self._started_at is None else self._started_at
        if self.value.price is not None:
            return self.judge(kind, _UP, at, wait / 2)
        if not is_needed:
            self._tracker.release(kind)
            return self.judge(kind, resting("its feeds' markets are closed"), at)
        dropped = {s.rule.name: s.dropped for s in self._voters if s.dropped}
        reasons = "".join(f" {name}: {why.detail}." for name, why in dropped.items())
        effect = "can only show a price to be wrong" if self.value.majority else "are paused"
        summary = f"Price comparisons {effect}: {self.value.problem}.{reasons}"
        # A hold that was stored before a restart must not fire ahead of the venues' first answers.
        is_starting = self._tracker.patient and self.value.is_starting
        not_before = self._started_at + wait if is_starting else -inf
        verdict = failing(Severity.WARNING, summary, {}, hold=wait, not_before=not_before)
        return self.judge(kind, verdict, at, wait / 2)

    @property
    def awaits_confirmation(self) -> bool:
        """Whether `flash` is keeping a sudden move out of `value`."""
        return self._spike_since is not None

    def down_at(self) -> float:
        """When REFERENCE_DOWN will fire unless a price comes first. Never, once it has."""
        return inf if self.alerts else self._tracker.deadline

    def _aggregate(self, now: float) -> Reference:
        quoted = {source: source.price for source in self._voters if source.price is not None}
        sane = self._within_range(quoted)
        # One absurd quote is a glitch, but several may be the depeg the range would hide.
        # Configured weights decide, since the first venues to move are marked unreliable.
        witnesses = quoted if len(quoted) - len(sane) > 1 else sane
        sides = None
        if len(witnesses) >= self.rule.min_sources:
            sides = Bounds(*majority([*witnesses.values()], [*map(_set_weight, witnesses)]))
        price, kept, problem = self._one_price(sane)
        spot = _spot(witnesses) if sides else None
        used, bounds = kept or (witnesses if sides else ()), bounds_of(price, sides, spot)
        return Reference(
            price=price,
            time=min(map(_time, kept), default=0),
            # One slow source must not make what most of the weight says look old.
            as_of=majority([*map(_as_of, used)], [*map(_weight, used)])[0] if used else 0,
            majority=sides,
            spot=spot,
            bounds=bounds,
            relayer_view=self._relayer_view(),
            problem=problem,
            fetched_at=max(map(_fetched_at, self.sources)),
            trail=extended(self._trail, bounds, now),
            is_fixing=bool(used) and all(map(_is_fixing, used)),
            is_starting=len(quoted) < len(self._voters)
            and any(s.quote is None and s.error is None for s in self._voters),
        )

    def _one_price(self, quoted: dict[Source, Decimal]) -> tuple[Decimal | None, list[Source], str]:
        """The price and the sources that it is made of, or else why there is none."""
        rule, prices, weights = self.rule, [*quoted.values()], [*map(_weight, quoted)]
        median = weighted_median(prices, weights) if prices else Decimal(0)
        furthest, kept = rule.outlier * median, []
        for source, price in quoted.items():
            if is_outlier := (distance := abs(price - median)) > furthest:
                source.drop("outlier", f"{words.percent(distance / median)} from the median")
            else:
                kept.append(source)
            # Two sources that disagree do not show which of them is wrong.
            if len(quoted) > 2 or not is_outlier:
                source.rate(is_outlier)
        if len(kept) < rule.min_sources:
            return None, [], f"{len(kept)} usable of {rule.min_sources} needed"
        if has_outliers := len(kept) < len(quoted):
            prices = [quoted[source] for source in kept]
        lowest = min(prices)
        if (apart := max(prices) - lowest) > lowest * rule.max_spread:
            found = words.percent(apart / lowest, rule.max_spread)
            return None, [], f"quotes are {found} apart, over {words.percent(rule.max_spread)}"
        if rule.method != "weighted_median":
            return (mean if rule.method == "mean" else trimmed_mean)(prices), kept, ""
        if apart <= lowest * TIGHT and not has_outliers:
            return weighted_mean(prices, weights), kept, ""
        # Outliers still count for their side. Without them, a minority that stays just inside
        # the cut could become the majority of what is left.
        return median, kept, ""

    def _within_range(self, quoted: dict[Source, Decimal]) -> dict[Source, Decimal]:
        low, high = self.rule.min_price, self.rule.max_price
        if not (low or high):
            return quoted
        for source, price in quoted.items():
            if (low and price < low) or (high and price > high):
                source.drop("range", f"{words.price(price)} is outside the range")
                source.rate(anomalous=True)
        return {source: price for source, price in quoted.items() if not source.dropped}

    def _relayer_view(self) -> Update | None:
        view = None
        for source in self._dependents:
            if source.price:
                source.drop("dependent", "the relayer's own view has no vote")
                view = Update(source.time, source.price)
        return view

    def _without_flash(self, new: Reference, now: float) -> Reference:
        """Keeps the old value until quotes taken `flash` later confirm a sudden move."""
        old = self.value
        if self.rule.flash and _is_sudden(old, new, self.rule.outlier):
            # A leg moves between the fetches of the quote that it converts.
            fetched_at = now if self._legs else max(map(_fetched_at, self._voters))
            if self._spike_since is None:
                self._spike_since = fetched_at
            if fetched_at - self._spike_since < self.rule.flash:
                return old._replace(as_of=min(old.as_of, self._accepted_at), trail=new.trail)
        self._spike_since, self._accepted_at = None, now
        return new


def _is_sudden(old: Reference, new: Reference, share: Decimal) -> bool:
    if not (old.majority and new.majority):
        return False
    if old.price and new.price and abs(new.price - old.price) > old.price * share:
        return True
    return _has_moved(old.majority, new.majority, share)


def _has_moved(old: Bounds | None, new: Bounds, share: Decimal) -> bool:
    if old is None:
        return True
    return abs(new.low - old.low) > old.low * share or abs(new.high - old.high) > old.high * share


def _spot(quoted: Mapping[Source, Decimal]) -> Decimal | None:
    for source in quoted:
        if source.spot:
            spots = [one.spot or price for one, price in quoted.items()]
            return weighted_median(spots, [*map(_set_weight, quoted)])
    return None


def _as_quote(name: str, other: Reference) -> Quote | str:
    if other.price is None:
        return f"{name} has no trusted price"
    return Quote(
        other.price,
        other.time,
        standing=other.as_of == inf,
        is_fixing=other.is_fixing,
        spot=other.spot,
    )
