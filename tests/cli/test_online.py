"""The one-shot commands that talk to a chain, a venue or a receiver."""

import json
import time

import pytest
import yaml

from oracle_watchdog.demo.contracts import chainlink_update, ifa_update
from tests.support.process import cli, json_lines
from tests.support.programs import ROOT
from tests.support.rules import ADDRESS, NOWHERE, http_source, rules_for, write_rules
from tests.support.servers import Reply, pages


@pytest.fixture
def rules(chain, serve, tmp_path):
    venue = serve(lambda request: {"price": request.path[1:]})

    def write(price=1, age=10, quotes=(1,), feeds=("X",), rpc=None, **settings):
        contract = chain.ifa()
        chain.send(ifa_update(contract, "X", price, time.time() - age))
        own = {"heartbeat": "1h", "deviation": "0.1%", "peg": 1}
        oracle = {"type": "ifa", "address": contract, "feeds": dict.fromkeys(feeds, own)}
        sources = [http_source(f"{venue.url}/{quote}") for quote in quotes]
        document = rules_for(
            rpc or chain.anvil.url, oracle, settings, references={"X": {"sources": sources}}
        )
        return write_rules(tmp_path / "rules.yaml", document)

    return write


@pytest.mark.parametrize(
    ("scene", "code", "kinds"),
    [
        ({}, 0, []),
        ({"age": 400, "quotes": [1.002]}, 1, ["DELAYED"]),
        ({"quotes": ["NaN"]}, 1, ["REFERENCE_DOWN"]),
        ({"age": 5000}, 2, ["STALE"]),
        ({"price": "1.03"}, 2, ["DEPEG", "DIVERGED"]),
        ({"rpc": NOWHERE}, 3, ["RPC_DOWN"]),
    ],
)
def test_check_exits_by_what_it_finds(rules, scene, code, kinds):
    result = cli("check", rules(**scene), "--json")
    found = json.loads(result.stdout)
    assert (result.returncode, sorted(alert["kind"] for alert in found["alerts"])) == (code, kinds)
    assert found["feeds"][0].keys() >= {
        "subject",
        "price",
        "updated_at",
        "age_seconds",
        "reference",
    }


def test_explain_shows_each_quote_and_verdict(rules):
    text = cli(
        "check", rules(quotes=[0.65, 0.9995, 0.9999, "x"], age=400), "--explain", "o:X"
    ).stdout
    for phrase in (
        "dropped (outlier: 35% from the median)",
        "not a number",
        "2 usable of 3",
        "limit_seconds=4320",
    ):
        assert phrase in text


@pytest.mark.parametrize(
    ("scene", "cause"),
    [
        ({"chain_id": 1}, "serves chain id 31337"),
        ({"feeds": ["X", "Y"]}, "feed `o:Y`: The contract has no asset"),
        ({"quotes": [1, "x", "x"]}, "the price at `price` is not a number"),
        ({"price": "0.000625", "quotes": [1600]}, "times apart; try `invert`"),
    ],
)
def test_validate_online_names_the_mistake(rules, scene, cause):
    result = cli("validate", rules(**scene), "--online")
    assert result.returncode == 3
    assert cause in result.stderr


def test_validate_online_passes_with_a_notice_while_a_reference_keeps_its_quorum(rules):
    result = cli("validate", rules(quotes=[1, 1, "x"]), "--online")
    assert result.returncode == 0
    assert "reference `X`" in result.stderr and "is not a number" in result.stderr


def test_validate_online_passes_a_stale_feed_but_not_a_dead_spare_endpoint(rules, chain):
    assert cli("validate", rules(age=9000), "--online").returncode == 0
    assert (
        "connection refused"
        in cli("validate", rules(rpc=[chain.anvil.url, NOWHERE]), "--online").stderr
    )


def test_validate_online_tells_of_a_failing_poll_beside_another_chains_dead_endpoint(rules, proxy):
    proxy.fault = lambda method, params: Reply(500, "no calls") if method == "eth_call" else None
    path = rules(rpc=proxy.url)
    document = yaml.safe_load(path.read_text())
    document["chains"]["dead"] = {"rpc": NOWHERE}
    document["oracles"]["other"] = document["oracles"]["o"] | {"chain": "dead"}
    said = cli("validate", write_rules(path, document), "--online").stderr
    assert (said.count("chain `local`:"), said.count("chain `dead`:")) == (1, 1)


def test_the_ifa_preset_is_healthy_on_a_healthy_loopback_world(chain, serve, tmp_path):
    prices = {"USDT": 1, "USDC": 1, "ETH": 2000, "CNGN": "0.000625", "ZARP": "0.05", "BRZ": "0.2"}
    contract, (uptime,) = chain.ifa(), chain.chainlink([0], time.time() - 9000)
    chain.send(*(ifa_update(contract, f"{n}/USD", p, time.time() - 400) for n, p in prices.items()))
    venues = serve(every_venue)
    document = yaml.safe_load((ROOT / "rules/ifa-base.yaml").read_text())
    document["chains"]["base"] |= {
        "rpc": chain.anvil.url,
        "chain_id": 31337,
        "sequencer": uptime.address,
    }
    document["oracles"]["ifa"]["address"] = contract
    for reference in document["references"].values():
        for source in (one for one in reference["sources"] if "pool" not in one):
            source["base_url"] = f"{venues.url}/{source['type']}-"
    result = cli("check", write_rules(tmp_path / "r.yaml", document), "--json")
    assert (result.returncode, json.loads(result.stdout)["alerts"]) == (0, [])
    for feed in json.loads(result.stdout)["feeds"]:
        assert feed["deviation_ratio"] == "0"
        assert feed["peg_deviation_ratio"] == (None if feed["feed"] == "ETH/USD" else "0")


def every_venue(request):
    venue, now = request.path[1:].partition("-/")[0], int(time.time())
    rates = {"ETH": 2000, "NGN": 1600, "ZAR": 20, "BRL": 5}

    def ticker(market, bid="bid", ask="ask", **more):
        rate = next((rate for name, rate in rates.items() if name in market.upper()), 1)
        return {bid: rate, ask: rate, **more}

    tokens = {"compliant-naira": 0.000625, "zarp-stablecoin": 0.05, "brz": 0.2}
    dollars, books = ["USDTUSD", "USDCUSD", "ETHUSD"], ["USDTNGN", "USDTZAR", "USDTBRL"]
    return {
        "kraken": {
            "result": {s: {k: [v] for k, v in ticker(s, "b", "a").items()} for s in dollars}
        },
        "coinbase": ticker(request.path, time=now),
        "bitstamp": [ticker(s, pair=s, timestamp=now) for s in dollars],
        "okx": {"code": "0", "data": [ticker("", "bidPx", "askPx", instId="USDC-USDT", ts=now)]},
        "luno": {"tickers": [ticker(s, pair=s, timestamp=now) for s in books]},
        "binance": [ticker(s, "bidPrice", "askPrice", symbol=s, closeTime=now) for s in books],
        "valr": ticker("ZAR", "bidPrice", "askPrice", created=now),
        "quidax": {"data": {"at": now, "ticker": ticker("NGN", "buy", "sell")}},
        "bitso": {"payload": ticker("BRL", created_at=now)},
        "coingecko": {id: {"usd": p, "usd_24h_vol": 5000} for id, p in tokens.items()},
        "frankfurter": [
            {"date": now, "base": "USD", "quote": q, "rate": r} for q, r in rates.items()
        ],
    }[venue]


def test_cadence_reads_logs_and_saves_what_replay_reads(chain, tmp_path):
    now = time.time()
    (feed,) = chain.chainlink([700_000], now - 9000)
    for age in (8000, 3000, 10):
        chain.anvil.rpc("anvil_mine", 20, 0)
        chain.send(chainlink_update(feed, 700_000 + age, now - age))
    oracle = {"type": "chainlink", "feeds": {"X": {"address": feed.address, "heartbeat": "1h"}}}
    path, saved = (
        write_rules(tmp_path / "r.yaml", rules_for(chain.anvil.url, oracle)),
        tmp_path / "x.csv",
    )
    found = json.loads(
        cli("cadence", "--rules", path, "--feed=o:X", "--json", "--save", saved).stdout
    )
    assert (found["count"], found["longest_seconds"], found["max_price_age_seconds"]) == (
        4,
        5000,
        7500,
    )
    stale, _ = json_lines(cli("replay", saved, "--heartbeat=1h", "--json").stdout)
    assert stale["details"]["price"] == "708000"


def test_test_alert_reports_each_receiver(serve, tmp_path):
    pagerduty, slack, chat = serve(), serve(lambda request: Reply(404, "no_service")), serve()
    receivers = {
        "oncall": {"type": "pagerduty", "url": pagerduty.url, "routing_key": "k" * 32},
        "ops": {"type": "slack", "url": slack.url},
        "chat": {"type": "apprise", "url": f"json://127.0.0.1:{chat.port}"},
    }
    oracle = {"type": "ifa", "address": ADDRESS, "feeds": {"X": {"heartbeat": 60}}}
    result = cli(
        "test-alert",
        write_rules(tmp_path / "r.yaml", rules_for(NOWHERE, oracle, receivers=receivers)),
    )
    outcomes = [line.split(maxsplit=2)[2] for line in result.stdout.splitlines()]
    assert (result.returncode, outcomes) == (3, ["ok", "FAILED: HTTP 404: no_service", "ok"])
    assert [action for action, _ in pages(pagerduty)] == ["trigger", "resolve"]
    assert chat.bodies()[0]["title"].startswith("TEST")
