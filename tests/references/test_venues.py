"""Each adapter against its venue's success and failure shapes."""

import json
import time
from decimal import Decimal
from urllib.parse import urlsplit

import pytest

from oracle_watchdog.core.observations import Quote
from oracle_watchdog.references import VENUES
from oracle_watchdog.references.exchanges import BITSTAMP
from tests.support.quotes import quotes_from
from tests.support.servers import HANG_UP, Reply

NOW = 1_790_000_000
ISO = "2026-09-21T14:13:20.000000001Z"
ID = "ab" * 32
BOOK = {"bid": "99", "ask": "101"}
SUCCESS = {
    "coinbase": ("A-B", "/products/A-B/ticker", BOOK | {"price": "5", "volume": "7", "time": ISO}),
    "bitstamp": ("ab", "/api/v2/ticker/ab/", BOOK | {"volume": "7", "timestamp": str(NOW)}),
    "binance": (
        "AB",
        "/api/v3/ticker/24hr?symbol=AB",
        {
            "symbol": "AB",
            "bidPrice": "99",
            "askPrice": "101",
            "volume": "7",
            "closeTime": NOW * 1000,
        },
    ),
    "okx": (
        "A-B",
        "/api/v5/market/ticker?instId=A-B",
        {
            "code": "0",
            "data": [{"instId": "A-B", "bidPx": "99", "askPx": "101", "ts": f"{NOW}000"}],
        },
    ),
    "luno": ("AB", "/api/1/ticker?pair=AB", BOOK | {"pair": "AB", "timestamp": NOW * 1000}),
    "valr": (
        "AB",
        "/v1/public/AB/marketsummary",
        {"currencyPair": "AB", "bidPrice": "99", "askPrice": "101", "created": ISO},
    ),
    "quidax": (
        "ab",
        "/api/v1/markets/tickers/ab",
        {"status": "success", "data": {"ab": {"at": NOW, "ticker": {"buy": "99", "sell": "101"}}}},
    ),
    "bitso": (
        "a_b",
        "/v3/ticker/?book=a_b",
        {"payload": BOOK | {"book": "a_b", "created_at": ISO}},
    ),
    "coingecko": (
        "brz",
        "/api/v3/simple/price?ids=brz&",
        {"brz": {"usd": 100, "last_updated_at": NOW}},
    ),
    "defillama": (
        "x:y",
        "/prices/current/x:y",
        {"coins": {"x:y": {"price": 100, "timestamp": NOW}}},
    ),
    "pyth": (
        ID,
        "/v2/updates/price/latest?ids",
        {"parsed": [{"id": ID, "price": {"price": "10000", "expo": -2, "publish_time": NOW}}]},
    ),
    "ifa": (ID, f"/api/prices/last?asset={ID}", {"value": 1e20, "expo": -18, "timestamp": ISO}),
}
SYMBOLS = {venue: case[0] for venue, case in SUCCESS.items()} | {
    "kraken": "AB",
    "frankfurter": "USD/NGN",
}


async def ask(serve, venue, reply, *symbols, **settings):
    server = serve(lambda request: reply)
    sources = [{"type": venue, "symbol": s, **settings} for s in symbols or [SYMBOLS[venue]]]
    return await quotes_from(server, sources), server.requests


@pytest.mark.parametrize("venue", SUCCESS)
async def test_success(serve, venue):
    _, path, body = SUCCESS[venue]
    (quote,), (request,) = await ask(serve, venue, body)
    assert (quote.price, quote.time) == (100, NOW)
    assert request.path.startswith(path)


@pytest.mark.parametrize(
    ("venue", "file", "symbol", "price"),
    [
        ("coinbase", "coinbase_ticker", "BTC-USD", "80647.865"),
        ("kraken", "kraken_ticker_legacy_key", "BTCUSD", "80650.55"),
        ("kraken", "kraken_ticker_assetversion1", "USDTUSD", "0.999365"),
        ("bitstamp", "bitstamp_ticker", "btcusd", "80648.025"),
        ("binance", "binance_ticker_24hr", "CELOBTC", "0.00008172"),
        ("okx", "okx_ticker", "ETH-BTC", "0.07321"),
        ("luno", "luno_ticker", "XBTAUD", "59985.145"),
        ("bitso", "bitso_ticker", "btc_usdt", "37061.64"),
        ("coingecko", "coingecko_simple_price", "bitcoin/eur", "53953"),
        ("defillama", "defillama_current", "coingecko:usd-coin", "0.999803"),
        ("frankfurter", "frankfurter_v2_rates", "EUR/USD", "1.089"),
        (
            "pyth",
            "hermes_latest",
            "e62df6c8b4a85fe1a67db44dc12de5db330f7ac66b72dc658afedf0f4a415b43",
            "61409.93501",
        ),
    ],
)
async def test_recorded_replies(serve, recorded, venue, file, symbol, price):
    (quote,), _ = await ask(serve, venue, (recorded / f"replies/{file}.json").read_text(), symbol)
    assert quote.price == Decimal(price)


async def test_kraken_renames_pairs_and_answers_them_in_one_request(serve):
    keys = ["XETHZUSD", "USDTZUSD", "ZEURZUSD", "ZUSDZJPY", "USDCUSD", "DAI/USD"]
    result = {key: {"b": [str(n)], "a": [str(n)], "v": ["0", "5"]} for n, key in enumerate(keys, 1)}
    asked = ["ETHUSD", "USDTUSD", "EURUSD", "USDJPY", "USDCUSD", "DAIUSD", "ETHUSD"]
    quotes, requests = await ask(serve, "kraken", {"error": [], "result": result}, *asked)
    assert [quote.price for quote in quotes] == [1, 2, 3, 4, 5, 6, 1]
    assert len(requests) == 1


@pytest.mark.parametrize(
    ("venue", "wrap", "path"),
    [
        ("bitstamp", lambda entry: [entry | {"pair": "A/B"}], "/api/v2/ticker/"),
        ("binance", lambda entry: [entry], "/api/v3/ticker/24hr?symbols=%5B%22AB%22,%22ZZ%22%5D"),
        ("okx", lambda body: body, "/api/v5/market/tickers?instType=SPOT"),
        ("luno", lambda entry: {"tickers": [entry]}, "/api/1/tickers"),
        ("valr", lambda entry: [entry], "/v1/public/marketsummary"),
        ("bitso", lambda body: {"payload": [body["payload"]]}, "/v3/ticker/"),
    ],
)
async def test_batches_match_each_entry_to_its_symbol(serve, venue, wrap, path):
    symbol, _, body = SUCCESS[venue]
    (quote, missing), (request,) = await ask(serve, venue, wrap(body), symbol, "ZZ")
    assert (quote.price, missing) == (100, "the venue does not list this symbol")
    assert request.path.replace("%2C", ",") == path


async def test_daily_rates_with_different_bases_are_crossed_through_the_dollar(serve):
    rows = [
        {"date": "2999-01-01", "base": "USD", "quote": q, "rate": r}
        for q, r in (("EUR", 0.8), ("NGN", 1600))
    ]
    quotes, _ = await ask(serve, "frankfurter", rows, "USD/NGN", "EUR/NGN", "EUR/USD")
    assert [quote.price for quote in quotes] == [1600, 2000, 1.25]
    assert quotes[0].time <= time.time()


@pytest.mark.parametrize(
    ("venue", "reply", "cause"),
    [
        ("coinbase", Reply(404, {"message": "NotFound"}), "NotFound"),
        ("coinbase", BOOK | {"bid": "NaN", "time": ISO}, "not a number"),
        ("coinbase", '{"price": Infinity, "time": 1790000000}', "not a number"),
        ("coinbase", {"price": "1e999999", "time": ISO}, "not a number"),
        ("kraken", {"error": ["EQuery:Unknown asset pair"]}, "Unknown asset pair"),
        ("kraken", {"error": ["EGeneral:Too many requests"]}, "rate limited"),
        ("bitstamp", [BOOK | {"pair": "BTC/USD"}], "does not list"),
        ("binance", Reply(400, {"code": -1121, "msg": "Invalid symbol."}), "Invalid symbol"),
        ("binance", Reply(418, {"code": -1003, "msg": "banned"}), "rate limited"),
        ("binance", Reply(451, {"code": 0, "msg": "restricted location"}), "restricted location"),
        ("binance", SUCCESS["binance"][2] | {"volume": "0.0"}, "nothing has traded"),
        ("okx", {"code": "51001", "msg": "Instrument ID does not exist", "data": []}, "51001"),
        ("okx", {"code": "50011", "msg": "", "data": []}, "rate limited"),
        ("luno", SUCCESS["luno"][2] | {"ask": "0.00"}, "book is empty"),
        ("luno", SUCCESS["luno"][2] | {"status": "DISABLED"}, "not active"),
        ("valr", Reply(404, {"code": -111, "message": "Market summary not found"}), "not found"),
        ("bitso", Reply(420, {"error": {"code": "0801", "message": "limit"}}), "rate limited"),
        (
            "coingecko",
            {"status": {"error_code": 429, "error_message": "Rate Limit"}},
            "rate limited",
        ),
        ("coingecko", {}, "does not list"),
        ("defillama", {"coins": {}}, "does not list"),
        ("pyth", Reply(401, "unauthorized"), "HTTP 401: unauthorized"),
        ("frankfurter", Reply(422, {"message": "invalid currency"}), "invalid currency"),
        ("ifa", Reply(500, {"error": "no price"}), "no price"),
    ],
)
async def test_each_venues_own_failures(serve, venue, reply, cause):
    (error,), _ = await ask(serve, venue, reply)
    assert cause in error


@pytest.mark.parametrize("venue", SYMBOLS)
async def test_nonsense_is_an_error_and_never_a_price(serve, venue):
    nested = json.dumps(dict.fromkeys(("result", "data", "parsed", "coins", "payload"), 5))
    for reply in (
        HANG_UP,
        "<html>Just a moment</html>",
        "",
        "null",
        "[[1]]",
        "7",
        "[" * 9999,
        nested,
    ):
        (answer,), _ = await ask(serve, venue, reply)
        assert not isinstance(answer, Quote)


async def test_an_oversized_body_is_refused(serve):
    (error,), _ = await ask(serve, "coinbase", " " * 17 * 2**20)
    assert "too large" in error


@pytest.mark.parametrize(
    ("venue", "header"),
    [("pyth", "Authorization"), ("coingecko", "x-cg-demo-api-key"), ("ifa", "X-API-Key")],
)
async def test_a_key_goes_in_a_header_and_an_echo_of_it_is_masked(serve, venue, header):
    (error,), (request,) = await ask(serve, venue, Reply(403, "bad key s3cr3tK"), api_key="s3cr3tK")
    assert request.headers[header].endswith("s3cr3tK")
    assert error == "HTTP 403: bad key ***"


async def test_any_json_url_is_fetched_once_for_all_its_users(serve):
    server = serve(lambda request: {"data": [{"p": "1.5", "ts": NOW * 1000}, {"p": 2}]})
    paths = [{"price": "data.0.p", "time": "data[0].ts"}, {"price": "data.1.p"}, {"price": "nope"}]
    first, second, error = await quotes_from(server, [{"type": "http", **p} for p in paths])
    assert (first.price, first.time, second.price) == (1.5, NOW, 2)
    assert error == "the reply has no price at `nope`"
    assert len(server.requests) == 1


@pytest.mark.parametrize(
    ("keys", "asked", "expected"),
    [
        (["EDGEXUSD", "EDGEUSD"], ["EDGEUSD", "EDGEXUSD", "edge/usd"], [2, 1, 2]),
        (["EDGEUSD", "EDGEXUSD"], ["EDGEUSD", "EDGEXUSD", "edge/usd"], [1, 2, 1]),
        (["EDGEXUSD", "BLITZUSD"], ["EDGEUSD", "BLITUSD"], [None, None]),
        (["AIXBTUSD", "AIBTCUSD"], ["AIXBTUSD", "AIBTCUSD"], [1, 2]),
        (["XETHXXBT", "XDGUSD", "BTC/USD"], ["ETHBTC", "DOGEUSD", "XXBTZUSD"], [1, 2, 3]),
    ],
)
async def test_kraken_never_answers_with_a_similar_market(serve, keys, asked, expected):
    result = {key: {"b": [str(n)], "a": [str(n)]} for n, key in enumerate(keys, 1)}
    quotes, _ = await ask(serve, "kraken", {"error": [], "result": result}, *asked)
    assert [getattr(quote, "price", None) for quote in quotes] == expected


async def test_markets_that_differ_only_by_their_separator_are_told_apart(serve):
    data = [{"instId": n, "last": p, "ts": NOW} for n, p in (("AB-C", 1), ("A-BC", 2))]
    quotes, _ = await ask(serve, "okx", {"code": "0", "data": data}, "A-BC", "AB-C")
    assert [quote.price for quote in quotes] == [2, 1]


def exchange(venue, *names):
    """It prices its markets 1, 2 and so on, and its route for one knows only its own spelling."""
    name, last, time, wrap = {
        "bitstamp": ("pair", "last", "timestamp", lambda found: found),
        "okx": ("instId", "last", "ts", lambda found: {"code": "0", "data": found}),
        "luno": ("pair", "last_trade", "timestamp", lambda found: {"tickers": found}),
        "valr": ("currencyPair", "lastTradedPrice", "created", lambda found: found),
        "bitso": ("book", "last", "created_at", lambda found: {"payload": found}),
    }[venue]
    markets = [{name: one, last: price, time: NOW} for price, one in enumerate(names, 1)]
    routes = {VENUES[venue].path(["A", "B"]): markets}
    symbol, route, _ = SUCCESS[venue]
    for market in markets:
        own = market[name].replace("/", "").lower() if venue == "bitstamp" else market[name]
        routes.setdefault(route.replace(symbol, own), [market])
    return lambda request: wrap(routes[request.path]) if request.path in routes else Reply(404, "")


async def prices(server, venue, *symbols):
    quotes = await quotes_from(server, [{"type": venue, "symbol": symbol} for symbol in symbols])
    return [getattr(quote, "price", quote) for quote in quotes]


LOOKALIKES = [
    ("bitstamp", "USDT/USD", "USD/TUSD"),
    ("okx", "USDT-USD", "USD-TUSD"),
    ("bitso", "usdt_usd", "usd_tusd"),
]


@pytest.mark.parametrize(("venue", "one", "other"), LOOKALIKES)
async def test_a_loose_spelling_keeps_to_its_separators(serve, venue, one, other):
    server = serve(exchange(venue, one, other))
    assert await prices(server, venue, "Usdt:Usd", "usd tusd", one, other) == [1, 2, 1, 2]
    server = serve(exchange(venue, other))
    assert await prices(server, venue, one, other) == ["the venue does not list this symbol", 1]


@pytest.mark.parametrize(("venue", "one", "other"), LOOKALIKES)
async def test_a_symbol_that_fits_two_markets_names_both(serve, venue, one, other):
    error, _ = await prices(serve(exchange(venue, one, other)), venue, "usdtusd", one)
    assert error == f"the symbol fits several markets; write one of {other}, {one}"


@pytest.mark.parametrize("symbol", ["ethusd", "ETHUSD", "eth-usd", "ETH_USD", "Eth/Usd"])
@pytest.mark.parametrize(
    ("venue", "name", "other"),
    [
        ("bitstamp", "ETH/USD", "BTC/USD"),
        ("okx", "ETH-USD", "BTC-USD"),
        ("luno", "ETHUSD", "XBTUSD"),
        ("valr", "ETHUSD", "BTCUSD"),
        ("bitso", "eth_usd", "btc_usd"),
    ],
)
async def test_a_spelling_works_alone_as_it_does_in_a_batch(serve, venue, name, other, symbol):
    server = serve(exchange(venue, other, name))
    assert await prices(server, venue, symbol, other) == [2, 1]
    assert await prices(server, venue, symbol) == [2]


def test_a_reply_is_walked_once_however_many_symbols_are_looked_up():
    class Entry(dict):
        reads = 0

        def get(self, key):
            Entry.reads += 1
            return super().get(key)

    find = BITSTAMP.index([Entry(pair=f"C{n}/USD") for n in range(500)])
    assert [find(f"c{n}usd")["pair"] for n in range(500)] == [f"C{n}/USD" for n in range(500)]
    assert Entry.reads == 500


@pytest.mark.parametrize("mistyped", ["x:a#b", "x:a?", "x:a/../.."])
async def test_a_mistyped_defillama_key_does_not_spoil_its_batch(serve, mistyped):
    def llama(request):
        keys = urlsplit(request.path).path.removeprefix("/prices/current/").split(",")
        return SUCCESS["defillama"][2] if "x:y" in keys else {"coins": {}}

    sources = [{"type": "defillama", "symbol": symbol} for symbol in (mistyped, "x:y")]
    error, quote = await quotes_from(serve(llama), sources)
    assert (error, quote.price) == ("the venue does not list this symbol", 100)


async def test_a_defillama_address_matches_in_any_case_but_no_other_key_does(serve):
    entry = {"price": 100, "timestamp": NOW}
    coins = {f"base:0x{'ab' * 20}": entry, "solana:abc": entry}
    asked = f"base:0x{'aB' * 20}", "solana:AbC"
    (quote, error), _ = await ask(serve, "defillama", {"coins": coins}, *asked)
    assert (quote.price, error) == (100, "the venue does not list this symbol")


async def test_ifas_price_of_one_asset_is_not_taken_for_another(serve):
    reply = SUCCESS["ifa"][2] | {"assetID": ID}
    (quote, error), _ = await ask(serve, "ifa", reply, ID, "cd" * 32)
    assert (quote.price, error) == (100, "the venue does not list this symbol")


async def test_coingecko_names_the_currency_that_it_lacks(serve):
    (quote, error), _ = await ask(serve, "coingecko", SUCCESS["coingecko"][2], "BRZ", "brz/xyz")
    assert (quote.price, error) == (100, "the reply has no price in xyz")
