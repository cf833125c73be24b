"""Faults written into healthy recordings, at seeded times."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import NamedTuple

from oracle_watchdog.core.observations import Update
from oracle_watchdog.tables.series import read_series
from oracle_watchdog.tables.source import Layout

from .recordings import replay, rings

_HOUR = 3600
_BEFORE, _LASTS, _AFTER = 6 * _HOUR, 3 * _HOUR, 6 * _HOUR


class Stretch(NamedTuple):
    """A stretch that does not ring by itself."""

    file: str
    decimals: int
    since: str
    until: str
    arguments: str
    faults: tuple[str, ...]


class Outcome(NamedTuple):
    fault: str
    rings: int
    # From the start of the fault to the first ring.
    seconds: float | None


STRETCHES = (
    Stretch(
        "chainlink_eth_usd_2021-05_2023-05.csv",
        0,
        "2022-08-14",
        "2022-08-16",
        "--heartbeat=1h --deviation=0.5% --reference=binance_eth_usdt_1m_2022-08-14_15.csv",
        ("freeze", "offset", "spike"),
    ),
    Stretch(
        "chainlink_usdp_usd_2021_2022.csv",
        8,
        "2022-07-01",
        "2022-10-01",
        "--heartbeat=1h --peg=1 --set jump=1% --set drift=0.1%",
        ("freeze", "offset", "spike"),
    ),
    # With no reference and no peg, nothing can show an offset.
    Stretch(
        "chainlink_eth_usd_2021-05_2023-05.csv",
        0,
        "2022-07-01",
        "2023-05-01",
        "--heartbeat=1h",
        ("freeze", "spike"),
    ),
)


def outcomes(program: Sequence[str], folder: Path, trials: int) -> Iterator[Outcome]:
    random = Random(1)
    for stretch in STRETCHES:
        updates = read_series(folder / stretch.file, Layout(decimals=stretch.decimals)).updates
        since, until = _seconds(f"{stretch.since}T00:00Z"), _seconds(f"{stretch.until}T00:00Z")
        starts = [u.time for u in updates if since + _BEFORE < u.time < until - _LASTS - _AFTER]
        for fault in stretch.faults * trials:
            at = random.choice(starts)
            around = [u for u in updates if -_BEFORE < u.time - at < _LASTS + _AFTER]
            with TemporaryDirectory() as scratch:
                path = Path(scratch, "feed.csv")
                rows = (f"{int(t)},{price}\n" for t, price in _with(fault, around, at, random))
                path.write_text("time,price\n" + "".join(rows))
                rung = rings(replay(program, folder, f"{path} {stretch.arguments}"))
            yield Outcome(fault, len(rung), _seconds(rung[0]["time"]) - at if rung else None)


def _with(fault: str, updates: list[Update], at: float, random: Random) -> list[Update]:
    if fault == "freeze":
        return [update for update in updates if not at < update.time < at + _LASTS]
    lasts, sizes = (_LASTS, "0.95 0.97 1.03 1.05") if fault == "offset" else (1, "0.1 0.5 2 1000")
    factor = Decimal(random.choice(sizes.split()))
    return [Update(t, price * factor if at <= t < at + lasts else price) for t, price in updates]


def _seconds(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()
