"""The hand-written codecs against eth-abi."""

import tracemalloc
from decimal import Decimal

import eth_abi
import pytest
from eth_abi.exceptions import DecodingError
from hypothesis import given
from hypothesis import strategies as st

from oracle_watchdog.chains import abi, multicall
from oracle_watchdog.core.observations import Head
from tests.support.rules import ADDRESS, NOWHERE, rulebook, rules_for

RESULTS = st.lists(st.tuples(st.booleans(), st.binary(max_size=70)), max_size=6)
ADDRESSES = st.binary(min_size=20, max_size=20).map(lambda raw: "0x" + raw.hex())
INT256 = st.integers(-(2**255), 2**255 - 1)


DECODER = multicall.Decoder()


def expected(results):
    return [data if ok else None for ok, data in results]


@given(
    st.lists(st.tuples(ADDRESSES, st.binary(max_size=70).filter(abi.BALANCE.__ne__)), max_size=6)
)
def test_calldata(calls):
    encoded = eth_abi.encode(["(address,bool,bytes)[]"], [[(to, True, data) for to, data in calls]])
    ours = multicall.Encoder(ADDRESS).calldata([abi.Call(*call) for call in calls])
    assert ours == "0x82ad56cb" + encoded.hex()


@given(RESULTS)
def test_results(results):
    reply = eth_abi.encode(["(bool,bytes)[]"], [results])
    assert DECODER.decode(reply, len(results)) == expected(results)


@given(RESULTS, st.integers(1, 600))
def test_a_truncated_reply_is_refused(results, cut):
    reply = eth_abi.encode(["(bool,bytes)[]"], [results])
    with pytest.raises(ValueError):
        DECODER.decode(reply[:-cut], len(results))


@given(RESULTS, st.integers(0, 2000), st.integers(0, 255))
def test_a_damaged_reply_is_refused_or_read_as_eth_abi_reads_it(results, position, byte):
    reply = bytearray(eth_abi.encode(["(bool,bytes)[]"], [results]))
    reply[position % len(reply)] = byte
    try:
        (theirs,) = eth_abi.decode(["(bool,bytes)[]"], bytes(reply), strict=False)
    except (DecodingError, OverflowError):
        theirs = None
    try:
        ours = DECODER.decode(bytes(reply), len(results))
    except ValueError:
        assert theirs is None or list(theirs) != results
    else:
        assert len(ours) == len(results)
        assert theirs is None or ours == expected(theirs)


@given(INT256, st.integers(0, 2**256 - 1), ADDRESSES, st.integers(0, 96))
def test_words(signed, unsigned, address, length):
    data = eth_abi.encode(["int256", "uint256", "address"], [signed, unsigned, address])[:length]
    found = [abi.sint(data, 0), abi.uint(data, 1), abi.address(data, 2)]
    assert found == [signed, unsigned, address][: length // 32] + [None] * (3 - length // 32)


@given(st.lists(st.tuples(INT256, st.integers(-128, 127)), max_size=5), st.integers(1, 64))
def test_arrays(items, cut):
    data = eth_abi.encode(["(int256,int8)[]"], [items])
    assert [(abi.sint(item), abi.sint(item, 1)) for item in abi.array(data, width=2)] == items
    assert abi.array(data[:-cut], width=2) is None


@given(INT256, st.integers(0, 2**64), st.integers(0, 36), st.integers(0, 160))
def test_round_data(answer, time, decimals, length):
    feeds = {"X": {"address": ADDRESS, "heartbeat": 60}}
    oracle = (
        rulebook(rules_for(NOWHERE, {"type": "chainlink", "feeds": feeds})).chains[0].oracles[0]
    )
    types = ["uint80", "int256", "uint256", "uint256", "uint80"]
    answers = {
        abi.call(ADDRESS, "latestRoundData()"): eth_abi.encode(types, [1, answer, 7, time, 1])[
            :length
        ],
        abi.call(ADDRESS, "decimals()"): eth_abi.encode(["uint8"], [decimals]),
    }
    reading = oracle.read(answers, Head(1, 1))["o:X"]
    if length < 160:
        assert reading.invalid
    else:
        assert reading[:2] == (Decimal(f"{answer}E-{decimals}"), time)


@given(st.sampled_from(["ifa", "pyth", "nile", "chainlink"]), st.data())
def test_no_answer_however_malformed_breaks_an_adapter(protocol, data):
    feed = {"heartbeat": 60} | (
        {"address": ADDRESS} if protocol == "chainlink" else {"id": "ab" * 32}
    )
    settings = {"type": protocol, "feeds": {"X": feed}}
    settings |= {} if protocol == "chainlink" else {"address": ADDRESS}
    oracle = rulebook(rules_for(NOWHERE, settings)).chains[0].oracles[0]
    words = st.lists((st.sampled_from([0, 1, 32, 64, -1]) | INT256).map(abi.word), max_size=9)
    answers = {}
    while missing := [call for call in oracle.calls(answers) if call not in answers]:
        answers |= {
            call: data.draw(st.none() | st.binary() | words.map(b"".join)) for call in missing
        }
    reading = oracle.read(answers, Head(1, 1_750_000_000))["o:X"]
    assert reading.invalid or reading.updated_at is not None


def test_calls_that_are_made_once_do_not_pile_up():
    encoder, usual = multicall.Encoder(ADDRESS), abi.call(ADDRESS, "latestRoundData()")
    tracemalloc.start()
    try:
        for block in range(10_000):
            encoder.calldata([usual, abi.call(ADDRESS, "getBlockHash(uint256)", block)])
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 2_000_000
