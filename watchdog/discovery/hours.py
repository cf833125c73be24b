"""The trading hours that Chainlink's directory names in `docs.marketHours`."""

_CHRISTMAS = "1225/C,0101/C"
_EVES = "1224/0000-1700,1231/0000-1700"


def _weekdays(zone: str, hours: str, holidays: str = _CHRISTMAS) -> str:
    return f"{zone};{f'{hours},' * 5}C,C;{holidays}"


SCHEDULES = {
    "chainlink-fx": f"America/New_York;O,O,O,O,0000-1700,C,1800-2400;{_EVES},{_CHRISTMAS}",
    "metals": (
        f"America/New_York;{'0000-1700&1800-2400,' * 4}0000-1700,C,1800-2400;{_EVES},{_CHRISTMAS}"
    ),
    "nyse": _weekdays("America/New_York", "0930-1600"),
    "us-equities-24-5": f"America/New_York;O,O,O,O,0000-2000,C,2000-2400;{_CHRISTMAS}",
    "lse": _weekdays("Europe/London", "0800-1630", f"1226/C,{_CHRISTMAS}"),
    "euronext": _weekdays("Europe/Paris", "0900-1730", f"0501/C,1226/C,{_CHRISTMAS}"),
}
# None is always open.
MARKETS = {
    "": None,
    "crypto": None,
    "forex": "chainlink-fx",
    "fx": "chainlink-fx",
    "precious_metals": "metals",
    "metals": "metals",
    "comex": "metals",
    "nymex": "metals",
    "wti": "metals",
    "nyse": "nyse",
    "nasdaq": "nyse",
    "us_equities": "nyse",
    "us_equities_24/5": "us-equities-24-5",
    "uk_etf": "lse",
    "lse": "lse",
    "mi_etf": "euronext",
    "euronext_milan": "euronext",
    "euronext_paris": "euronext",
}
