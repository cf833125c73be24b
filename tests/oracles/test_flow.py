import json
import subprocess
import time
from base64 import b64decode, b64encode
from datetime import UTC, datetime
from decimal import Decimal
from urllib.parse import parse_qsl, urlsplit

import pytest

from tests.support.programs import npm_package, program
from tests.support.rules import rules_for
from tests.support.servers import Reply, Server, per_second

ACCOUNT = "6b00ff876c299c61"
TOKEN = "A.1654653399040a61.FlowToken.Vault"


def typed(kind, value):
    return {"type": kind, "value": value}


def fixed(number):
    return typed("UFix64", f"{number:.8f}")


def packed(value):
    return b64encode((json.dumps(value) + "\n").encode()).decode()


class AccessNode(Server):
    def __init__(self):
        super().__init__(self._route)
        self.height = 1000
        self.prices = {"7": 1.5, "8": 2}
        self.history = [(time.time() - 60, 1.5)]
        self.events = {}
        self.events_lag = 0
        self.range_fault = lambda blocks: None
        self.script_fault = lambda storage_id: None

    def emit(self, name, **fields):
        self.height += 1
        listed = [{"name": key, "value": value} for key, value in fields.items()]
        self.events[self.height, f"A.{ACCOUNT}.{name}"] = typed("Event", {"fields": listed})

    def _route(self, request):
        url = urlsplit(request.path)
        now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%f123Z")
        if url.path == "/v1/blocks":
            return [
                {"header": {"id": str(self.height), "height": str(self.height), "timestamp": now}}
            ]
        if url.path == "/v1/scripts":
            arguments = [json.loads(b64decode(item))["value"] for item in request.body["arguments"]]
            storage_id = arguments[0] if arguments else "7"
            return self.script_fault(storage_id) or self._script(storage_id)
        query = dict(parse_qsl(url.query))
        first, last = int(query["start_height"]), int(query["end_height"])
        sealed = self.height - self.events_lag
        if first > sealed:
            return Reply(400, {"code": 400, "message": "Out of range: start height is not sealed"})
        if fault := self.range_fault(last - first + 1):
            return fault
        if last - first > 249:
            return Reply(
                400, {"code": 400, "message": "height range exceeds maximum allowed of 250"}
            )
        return [
            {"block_height": str(height), "block_timestamp": now}
            | (
                {"events": [{"payload": packed(event)}]}
                if (event := self.events.get((height, query["type"])))
                else {}
            )
            for height in range(first, min(last, sealed) + 1)
        ]

    def _script(self, storage_id):
        if storage_id not in self.prices:
            return Reply(
                400, {"code": 400, "message": "Cadence error: [1101] error: panic: no storage"}
            )
        price = self.prices[storage_id]
        result = {
            "price": typed("Optional", None if price is None else fixed(price)),
            "history": typed(
                "Array", [typed("Array", [*map(fixed, entry)]) for entry in self.history]
            ),
        }
        entries = [{"key": typed("String", key), "value": value} for key, value in result.items()]
        return json.dumps(packed(typed("Dictionary", entries)))


@pytest.fixture
async def flow(serve, watching):
    node = serve(kind=AccessNode)
    feeds = {
        n: {"storage_id": i, "token": TOKEN, "heartbeat": "10m"} for n, i in (("X", 7), ("Y", 8))
    }
    watched = watching(rules_for(node.url, {"type": "flow", "address": ACCOUNT, "feeds": feeds}))
    assert await watched.step() == []
    node.height += 1
    return node, watched


async def test_each_routed_token_is_a_feed_aged_by_its_history(flow):
    node, feeds = flow
    assert (feeds.reading("X").price, feeds.reading("Y").price) == (Decimal("1.5"), 2)
    node.history = [(time.time() - 721, 1.5)]
    assert await feeds.step() == ["STALE critical"] * 2


async def test_nil_is_invalid_and_the_history_explains_it(flow):
    node, feeds = flow
    node.prices["7"] = None
    node.history.append((time.time(), 3))
    assert await feeds.step() == ["INVALID critical"]
    assert "from 1.5 to 3" in feeds.summary("INVALID")


async def test_an_abort_is_one_feeds_fault_and_a_bad_node_is_not(flow):
    node, feeds = flow
    node.queue.append(Reply(503, {"code": 503, "message": "Failed to process request"}))
    assert await feeds.step() == []
    del node.prices["8"]
    assert await feeds.step() == ["INVALID critical"]
    assert "panic: no storage" in feeds.summary("INVALID")


@pytest.mark.parametrize(
    ("name", "fields", "kind", "phrase"),
    [
        (
            "PriceOracleAggregatorv1.PriceNotAvailable",
            {"oracleType": typed("Type", {"staticType": {"typeID": "A.01.Band.Oracle"}})},
            "INVALID",
            "A.01.Band.Oracle",
        ),
        (
            "PriceOracleAggregatorv1.PriceNotWithinSpreadTolerance",
            {"spread": fixed(2), "maxAllowedSpread": fixed(1)},
            "INVALID",
            "200% apart",
        ),
        (
            "PriceOracleAggregatorv1.PriceNotWithinHistoryTolerance",
            {"relativeDiff": fixed(2), "maxAllowedRelativeDiff": fixed(1.8333)},
            "JUMP",
            "183% is allowed",
        ),
        (
            "FlowALPEvents.PriceOracleUpdated",
            {"poolUUID": typed("UInt64", "5"), "newOracleType": typed("String", "Other")},
            "RECONFIGURED",
            "Pool 5 now uses the oracle Other",
        ),
    ],
)
async def test_events_belong_to_the_oracle_and_survive_the_range_limit(
    flow, name, fields, kind, phrase
):
    node, feeds = flow
    node.height += 600
    node.emit(name, **fields)
    assert await feeds.step() == [f"{kind} warning"]
    assert feeds.history[-1].alert.subject == "o"
    assert phrase in feeds.summary(kind)


async def test_a_range_that_is_refused_as_a_rate_limit_is_shrunk(flow):
    node, feeds = flow
    node.range_fault = lambda blocks: Reply(429, "slow down") if blocks > 100 else None
    node.height += 120
    node.emit("PriceOracleAggregatorv1.PriceNotAvailable", oracleType=typed("String", "Band"))
    assert await feeds.step() == ["INVALID warning"]


async def test_a_true_rate_limit_shrinks_no_range(flow):
    node, feeds = flow
    node.range_fault = lambda blocks: Reply(429, "slow down")
    node.height += 120
    await feeds.step()
    assert "429" in feeds.watcher.monitor.coverage.scan_error
    assert feeds.watcher.reader.endpoints.active.event_range.value == 250


async def test_the_script_parses(flow):
    script = b64decode(next(r.body for r in flow[0].requests if r.body)["script"]).decode()
    parse = """
        const {CadenceParser} = require(process.argv[1]);
        const wasm = require("fs").readFileSync(process.argv[1] + "/dist/cadence-parser.wasm");
        CadenceParser.create(wasm).then((parser) => {
            const parsed = process.argv.slice(2).map((code) => !parser.parse(code).error);
            console.log(JSON.stringify(parsed));
            process.exit();
        });
    """
    parser = npm_package("@onflow/cadence-parser")
    output = subprocess.check_output([program("node"), "-e", parse, parser, script, script + "}"])
    assert json.loads(output.splitlines()[-1]) == [True, False]
    assert f"import PriceOracleAggregatorv1 from 0x{ACCOUNT}" in script


async def test_an_events_node_that_is_two_blocks_behind_loses_no_event(flow):
    node, feeds = flow
    node.events_lag = 2
    node.height += 3
    node.emit("PriceOracleAggregatorv1.PriceNotAvailable", oracleType=typed("String", "Band"))
    for expected in ([], [], ["INVALID warning"], []):
        assert await feeds.step() == expected
        assert feeds.watcher.monitor.coverage.scan_error is None
        node.height += 1


@pytest.mark.parametrize("refusal", [Reply(429, "slow down"), Reply(503, "<html>nginx</html>")])
async def test_six_feeds_are_read_at_five_scripts_a_second(serve, watching, refusal):
    node, limit = serve(kind=AccessNode), per_second(5, refusal)
    node.prices = dict.fromkeys("123456", 1.5)
    node.script_fault = lambda storage_id: limit()
    feeds = {f"F{n}": {"storage_id": n, "token": TOKEN} for n in node.prices}
    oracle = {"type": "flow", "address": ACCOUNT, "feeds": feeds}
    watched = watching(rules_for(node.url, oracle, {"headers": {"X-Api-Key": "open-sesame"}}))
    for _ in range(2):
        node.height += 1
        assert len((await watched.watcher.read()).readings) == 6
    assert {request.headers["X-Api-Key"] for request in node.requests} == {"open-sesame"}


@pytest.mark.parametrize(
    ("status", "message", "failing"),
    [
        (400, "Invalid Flow argument: failed to execute script: state commitment not found", "78"),
        (400, "Invalid Flow argument: [Failure Code: 2002] ledger returns unsuccessful", "8"),
        (400, "Invalid Flow argument: words that nobody foresaw", "78"),
        (500, "internal server error", "8"),
    ],
)
async def test_an_execution_nodes_own_fault_is_not_the_feeds(flow, status, message, failing):
    node, feeds = flow
    fault = Reply(status, {"code": status, "message": message})
    node.script_fault = lambda storage_id: fault if storage_id in failing else None
    assert await feeds.step() == []
    assert len((await feeds.watcher.read()).unread) == len(failing)


async def test_an_abort_in_unknown_words_is_the_feeds_if_other_scripts_run(flow):
    node, feeds = flow
    fault = Reply(400, {"code": 400, "message": "Invalid Flow argument: words that nobody foresaw"})
    node.script_fault = lambda storage_id: fault if storage_id == "8" else None
    assert await feeds.step() == ["INVALID critical"]
