"""Each recording with its feed's settings. What it shows is model-labelled."""

import json
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

_DOLLAR = "--peg=1 --set jump=1% --set drift=0.1% --decimals=8"
_FX = "--heartbeat=1h --market=fx --timezone=America/New_York"
_ZRC = "zircuit_zrc_usdt_2025-01.csv --deviation=1% --reference=bybit_zrc_usdt_1m_2025-01.csv"
_NAIRA = "investing_usd_ngn_daily_2017_2024.csv"
Line = dict[str, Any]


class Recording(NamedTuple):
    name: str
    label: str
    arguments: str


RECORDINGS = (
    Recording(
        "USDC, March 2023, against Kraken",
        "one depeg",
        f"chainlink_usdc_usd_2022-11_2023-03.csv --heartbeat=24h --deviation=0.25% {_DOLLAR} "
        "--reference=kraken_usdc_usd_1m_2023-03.csv",
    ),
    Recording(
        "LUNA, May 2022",
        "one collapse",
        "chainlink_luna_eth_2022-05.csv --heartbeat=24h --deviation=2% --decimals=18",
    ),
    Recording(
        "USDN, May and June 2022",
        "off peg throughout",
        f"chainlink_usdn_usd_2021_2022.csv --heartbeat=24h --deviation=0.5% {_DOLLAR} "
        "--since=2022-05-01 --until=2022-07-01",
    ),
    Recording(
        "USDN, 2021 to 2022",
        "often 2% off peg; several falls",
        f"chainlink_usdn_usd_2021_2022.csv --heartbeat=24h --deviation=0.5% {_DOLLAR}",
    ),
    Recording(
        "TUSD, 2022",
        "one depeg",
        f"chainlink_tusd_usd_2022.csv --heartbeat=24h --deviation=0.3% {_DOLLAR}",
    ),
    Recording("ZRC, API3, against Bybit", "healthy", f"{_ZRC} --heartbeat=24h --where=feed=Api3"),
    Recording(
        "ZRC, eOracle, against Bybit", "healthy", f"{_ZRC} --heartbeat=6h --where=feed=Eoracle"
    ),
    Recording(
        "USDC, 2021 to 2022",
        "once 2.9% above its peg",
        f"chainlink_usdc_usd_2021_2022.csv --heartbeat=24h {_DOLLAR} --where=phaseId=2",
    ),
    Recording(
        "USDP, 2021 to 2022",
        "one outage",
        f"chainlink_usdp_usd_2021_2022.csv --heartbeat=1h {_DOLLAR}",
    ),
    Recording(
        "ETH, two years, two days against Binance",
        "four long gaps",
        "chainlink_eth_usd_2021-05_2023-05.csv --heartbeat=1h --deviation=0.5% "
        "--reference=binance_eth_usdt_1m_2022-08-14_15.csv",
    ),
    Recording("EUR, a clock change", "healthy", f"histdata_eur_usd_1m_dst_2018-11.csv {_FX}"),
    Recording("EUR, Christmas", "healthy", f"histdata_eur_usd_1m_christmas_2018.csv {_FX}"),
    Recording(
        "Naira, daily closes from June 2023",
        "two devaluations",
        f"{_NAIRA} --heartbeat=5d --since=2023-06-01",
    ),
)


def replay(program: Sequence[str], folder: Path, arguments: str) -> list[Line]:
    command = [*program, "replay", *shlex.split(arguments), "--json"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return [json.loads(line) for line in done.stdout.splitlines()]


def rings(lines: Sequence[Line]) -> list[Line]:
    """The first release had no `page`, and rang for every critical alert."""
    return [
        line
        for line in lines
        if line.get("page", line["status"] == "firing" and line["severity"] == "critical")
    ]
