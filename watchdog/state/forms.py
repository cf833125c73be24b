"""The JSON form in which each of the core's values is stored. This is the file format.

Add a key with a default for files that lack it. Any other change needs a migration.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from decimal import Decimal
from math import inf
from typing import Annotated, Any, TypeVar

from pydantic import PlainSerializer, PlainValidator

from ..core.alerts import Alert, Kind, Place, Severity
from ..core.cursor import Cursor
from ..core.lifecycle import Hold, Lifecycle, Relapse
from ..core.memory import Memory, RateHistory, Repeats, Saved, Served, Spending
from ..core.observations import Change, Fallback, Update
from ..core.relayer import Failure, Outcome, PoolView, Relayer, Waiting
from ..core.senders import Senders
from ..core.trail import Bounds, Span

Form = dict[str, Any]
T = TypeVar("T")


def _write_alert(alert: Alert) -> Form:
    place = alert.place
    return {
        "kind": alert.kind.value,
        "subject": alert.subject,
        "severity": alert.severity.value,
        "started": alert.started,
        "summary": alert.summary,
        "details": alert.details,
        "place": {
            "chain": place.chain,
            "oracle": place.oracle,
            "feed": place.feed,
            "explorer": place.explorer,
        },
        "cause": alert.cause,
        "size": alert.size,
    }


def _read_alert(form: Form) -> Alert:
    place = form["place"]
    return Alert(
        kind=Kind(form["kind"]),
        subject=form["subject"],
        severity=Severity(form["severity"]),
        started=float(form["started"]),
        summary=form["summary"],
        details=dict(form["details"]),
        place=Place(place["chain"], place["oracle"], place["feed"], place["explorer"]),
        cause=form["cause"],
        size=_decimal(form.get("size")),
    )


def _write_subject(saved: Saved) -> Form:
    life = saved.lifecycle
    return {
        "lifecycle": {
            "alerts": {kind: _write_alert(alert) for kind, alert in life.alerts.items()},
            "holds": {kind: [h.epoch, h.since, h.due] for kind, h in life.holds.items()},
            "calm": life.calm,
            "eased": life.eased,
            "paused": life.paused,
            "relapses": {kind: [r.times, r.until] for kind, r in life.relapses.items()},
        },
        "memory": saved.memory and _write_memory(saved.memory),
        "watched_until": saved.watched_until,
        "seen_until": saved.seen_until,
        "slight_skew": saved.slight_skew,
        # The last span has no end, and JSON no infinity.
        "trail": [(s.since, None if s.until == inf else s.until, *s.bounds) for s in saved.trail],
    }


def _read_subject(form: Form) -> Saved:
    life = form["lifecycle"]
    return Saved(
        Lifecycle(
            alerts=_by_kind(life["alerts"], _read_alert),
            holds=_by_kind(life["holds"], lambda times: Hold(*map(float, times))),
            calm=_by_kind(life["calm"], float),
            eased=_by_kind(life["eased"], float),
            paused=_by_kind(life.get("paused", {}), float),
            relapses=_by_kind(life.get("relapses", {}), lambda pair: Relapse(*pair)),
        ),
        memory=form["memory"] and _read_memory(form["memory"]),
        watched_until=float(form.get("watched_until", 0)),
        seen_until=float(form.get("seen_until", 0)),
        slight_skew=float(form.get("slight_skew", 0)),
        trail=tuple(
            Span(since, inf if until is None else until, Bounds(Decimal(low), Decimal(high)))
            for since, until, low, high in form.get("trail", ())
        ),
    )


def _write_memory(memory: Memory) -> Form:
    run, fallback = memory.repeats, memory.fallback
    return {
        "source": memory.source,
        "identity": memory.identity,
        "changes": [
            (c.name, c.old, c.new, c.block, c.position, c.transaction) for c in memory.changes
        ],
        "updates": [
            (s.time, str(s.price), s.appeared, s.block, s.waiting_since) for s in memory.updates
        ],
        "repeats": run.count if run else 0,
        "repeat_start": run and [run.since, run.price],
        "repeat_reference": run and run.market,
        "frozen": bool(run and run.is_frozen),
        "missed_market": memory.missed_market,
        "rate": memory.rate and _write_rate(memory.rate),
        "fallback": fallback and [fallback.time, fallback.cached_at],
        "spending": {who: [spent.balance, spent.totals] for who, spent in memory.spending.items()},
        "relayers": {who: _write_relayer(relayer) for who, relayer in memory.relayers.items()},
        "senders": _write_senders(memory.senders),
    }


def _read_memory(form: Form) -> Memory:
    updates = [
        Served(float(time), Decimal(price), *(rest or [float(time)]))
        for time, price, *rest in form["updates"]
    ]
    repeats = None
    if form["repeats"] and (start := form.get("repeat_start") or [*form["updates"], None][-2:][0]):
        market = _decimal(form["repeat_reference"])
        repeats = Repeats(Decimal(start[1]), start[0], form["repeats"], market, form["frozen"])
    return Memory(
        source=form["source"],
        identity=dict(form["identity"]),
        changes=[Change(*change) for change in form.get("changes", ())],
        updates=updates,
        repeats=repeats,
        missed_market=_decimal(form.get("missed_market")),
        rate=_read_rate(form["rate"]) if form.get("rate") else None,
        fallback=form["fallback"] and Fallback(*form["fallback"]),
        spending={
            who: Spending(Decimal(balance), tuple((time, Decimal(spent)) for time, spent in totals))
            for who, (balance, totals) in form["spending"].items()
        },
        relayers={who: _read_relayer(one) for who, one in form.get("relayers", {}).items()},
        senders=_read_senders(*form.get("senders", ())),
    )


def _write_rate(rate: RateHistory) -> Form:
    return {
        "last": [rate.last.time, rate.last.price],
        "high": rate.high,
        "peak": rate.peak,
        "base": [rate.base.time, rate.base.price],
        "worst": rate.worst,
        "worsened_at": rate.worsened_at,
    }


def _read_rate(form: Form) -> RateHistory:
    last, base = (Update(float(form[key][0]), Decimal(form[key][1])) for key in ("last", "base"))
    high, peak, worst = (Decimal(form[key]) for key in ("high", "peak", "worst"))
    return RateHistory(last, high, peak, base, worst, float(form["worsened_at"]))


def _write_senders(senders: Senders) -> list[object]:
    return [senders.known, senders.recent, senders.costs, senders.least_cost, senders.routes]


def _read_senders(
    known: Any = (), recent: Any = (), costs: Any = (), least_cost: Any = None, routes: Any = ()
) -> Senders:
    return Senders([*known], [*recent], [*map(Decimal, costs)], _decimal(least_cost), [*routes])


def _write_relayer(relayer: Relayer) -> Form:
    waiting = relayer.waiting
    return {
        "nonce": relayer.nonce,
        "block": relayer.block,
        "outcomes": dict(relayer.outcomes),
        "failures": [
            (f.transaction, f.block, f.time, f.outcome, f.missed, f.reason, f.is_after_last_update)
            for f in relayer.failures
        ],
        "waiting": waiting
        and [waiting.nonce, waiting.transaction, waiting.gas_price, waiting.base_fee],
        "waiting_since": relayer.waiting_since,
        "pool": relayer.pool,
        "looked_at": relayer.looked_at,
        "unrelated_at": relayer.unrelated_at,
    }


def _read_relayer(form: Form) -> Relayer:
    waiting, (block, since) = form["waiting"], form["waiting_since"]
    return Relayer(
        nonce=int(form["nonce"]),
        block=int(form["block"]),
        outcomes=Counter({Outcome(name): int(n) for name, n in form["outcomes"].items()}),
        failures=[
            Failure(digest, int(block), float(time), Outcome(outcome), tuple(missed), *rest)
            for digest, block, time, outcome, missed, *rest in form["failures"]
        ],
        waiting=waiting and Waiting(int(waiting[0]), waiting[1], *map(_decimal, waiting[2:])),
        waiting_since=(int(block), float(since)),
        pool=PoolView(form["pool"]),
        looked_at=float(form["looked_at"]),
        unrelated_at=float(form["unrelated_at"]),
    )


def _write_cursor(cursor: Cursor) -> Form:
    return {
        "number": cursor.number,
        "time": cursor.time,
        "hash": cursor.hash,
        "began": cursor.began,
        "seen": cursor.seen,
    }


def _read_cursor(form: Form) -> Cursor:
    seen = {int(block): (digest, int(count)) for block, (digest, count) in form["seen"].items()}
    return Cursor(int(form["number"]), float(form["time"]), form["hash"], int(form["began"]), seen)


def _decimal(text: str | None) -> Decimal | None:
    return None if text is None else Decimal(text)


def _by_kind(form: Mapping[str, Any], read: Callable[[Any], T]) -> dict[Kind, T]:
    return {Kind(kind): read(value) for kind, value in form.items()}


def _reader(read: Callable[[Form], object]) -> PlainValidator:
    """Pydantic reports only a ValueError as a fault in the input."""

    def checked(form: Form) -> object:
        try:
            return read(form)
        except (ArithmeticError, AttributeError, LookupError, TypeError) as error:
            raise ValueError(repr(error)) from None

    return PlainValidator(checked)


StoredAlert = Annotated[Alert, _reader(_read_alert), PlainSerializer(_write_alert)]
StoredSubject = Annotated[Saved, _reader(_read_subject), PlainSerializer(_write_subject)]
StoredCursor = Annotated[Cursor, _reader(_read_cursor), PlainSerializer(_write_cursor)]
