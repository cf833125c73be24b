import codecs
from decimal import Decimal

import pytest

from oracle_watchdog.errors import InputError
from oracle_watchdog.rulebook.load import load

RULES = """\
version: 1
defaults: {stale_factor: 1.5, alerts: {JUMP: off}}
chains:
  base:
    rpc: ${RPC:-http://127.0.0.1:1}
oracles:
  ifa:
    type: ifa
    chain: base
    address: 0x00F17344689C2c2328F94464998db1d3e35B80dC
    defaults: {deviation: 10bps}
    feeds:
      USDT/USD: {heartbeat: 1h30m, peg: 1, alerts: {STALE: warning}}
references:
  USDT/USD:
    sources:
      - {type: kraken, symbol: USDTUSD}
"""


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(*texts):
        paths = [tmp_path / f"r{n or ''}.yaml" for n in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return load([path.relative_to(tmp_path) for path in paths])

    return read


def problems(read, *texts):
    with pytest.raises(InputError) as raised:
        read(*texts)
    return str(raised.value)


def test_layers_of_defaults_and_unquoted_hex(read):
    (feed,) = read(RULES).feeds()
    assert (feed.stale_after, feed.deviation, feed.reference) == (
        8100,
        Decimal("0.001"),
        "USDT/USD",
    )
    assert feed.overrides == {"JUMP": None, "STALE": "warning"}
    assert "/0x00f17344" in feed.source


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + RULES.encode(),
        RULES.encode("utf-16"),
        RULES.encode("utf-16-be"),
        RULES.replace("\n", "\r\n"),
        RULES.replace(": ", ":\u00a0"),
        RULES.replace("F17344689C2c", "f17344689c2C"),
        f"---\n{RULES}...\n",
    ],
)
def test_files_as_people_save_them(read, saved):
    assert read(saved).feeds() == read(RULES).feeds()


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("heartbeat:", "hartbeat:", "r.yaml:13: unknown key `hartbeat`; did you mean `heartbeat`?"),
        ("heartbeat: 1h30m, ", "", "r.yaml:13: feed `ifa:USDT/USD` needs `heartbeat`"),
        (
            "10bps",
            "0.5",
            "r.yaml:11: deviation: 0.5 needs a unit: write 0.5% if it is a percentage, or 50%",
        ),
        ("1h30m", "soon", "r.yaml:13: heartbeat: 'soon' is not a duration"),
        ("chain: base", "chain: bas", "r.yaml:9: there is no chain `bas`; did you mean `base`?"),
        ("peg: 1", "peg: NGN/USD", "r.yaml:13: there is no reference `NGN/USD`"),
        ("peg: 1", "market: fxx", "r.yaml:13: there is no market `fxx`; did you mean `fx`?"),
        ("peg: 1", "peg: 1, peg: 2", "r.yaml:13: `peg` is repeated"),
        ("peg: 1", "divergence: 5bps", "tighter than the feed's own band"),
        ("peg: 1", "depeg_warning: 3%", "is wider than `depeg_critical`"),
        (
            "type: ifa",
            "type: chainlnk",
            "r.yaml:8: there is no oracle type `chainlnk`; did you mean",
        ),
        (
            "B80dC",
            "B80d",
            "r.yaml:10: address: '0x00F17344689C2c2328F94464998db1d3e35B80d' is not an address",
        ),
        ("version: 1", "version: 2", "r.yaml:1: version"),
        ("stale_factor", "stale_facter", "r.yaml:2: unknown key `stale_facter`"),
        ("JUMP: off", "JUMPY: off", "r.yaml:2: alerts.JUMPY"),
        ("${RPC:-http://127.0.0.1:1}", "${NO_SUCH_VAR}", "r.yaml:5: NO_SUCH_VAR is not set"),
        (
            "    sources:",
            "    min_sources: 2\n    sources:",
            "needs 2 sources, but only 1 can vote",
        ),
        ("USDTUSD}", "USDTUSD, multiply: USDT/USD}", "cycle: USDT/USD -> USDT/USD"),
        ("USDTUSD}", "USDTUSD, poll: 5m, max_age: 1m}", "would outlive `max_age`"),
        ("kraken, symbol: USDTUSD", "feed, feed: 'ifa:USDT'", "did you mean `ifa:USDT/USD`?"),
        ("    type: ifa", "\ttype: ifa", "r.yaml:8: not valid YAML"),
    ],
)
def test_a_mistake_is_one_message_with_its_line(read, old, new, expected):
    message = problems(read, RULES.replace(old, new))
    assert expected in message
    assert "\n" not in message


def test_every_problem_is_reported_at_once(read):
    text = RULES.replace("1h30m", "soon").replace("kraken", "krakn") + "recievers: {}\n"
    assert [line.split(":")[1] for line in problems(read, text).splitlines()] == ["13", "17", "18"]


def test_files_merge_but_may_not_disagree(read):
    more = "oracles: {ifa: {feeds: {ETH/USD: {heartbeat: 1h}}}}"
    assert len(read(RULES, more).feeds()) == 2
    assert "r1.yaml:1: `chain` contradicts its value at r.yaml:9" in problems(
        read, RULES, "oracles: {ifa: {chain: x}}"
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_variables_come_from_dotenv(read, tmp_path, encoding):
    (tmp_path / ".env").write_bytes(
        '# note\r\nexport RPC = "http://127.0.0.1:2/#a"\r\n'.encode(encoding)
    )
    assert read(RULES).chains[0].settings.rpc == ["http://127.0.0.1:2/#a"]


def test_a_variable_may_name_a_file(read, tmp_path, monkeypatch):
    (tmp_path / "secret").write_text("http://127.0.0.1:3\n")
    monkeypatch.setenv("RPC_FILE", "secret")
    assert read(RULES).chains[0].settings.rpc == ["http://127.0.0.1:3"]


def test_a_bad_url_is_not_repeated_since_it_may_hold_a_key(read, monkeypatch):
    monkeypatch.setenv("RPC", "node.test/v2/SuperSecret123")
    assert (
        problems(read, RULES) == "r.yaml:5: rpc: is not a URL that starts with http:// or https://"
    )


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 40))
CROWD = RULES.replace(
    "    feeds:\n", "    feeds:\n" + "".join(f"      F{n}:\n" for n in range(20_001))
)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("- a", "a mapping"),
        ("chains: {}", "need `oracles`"),
        ("#" * 9 * 2**20, "limit of 8 MiB"),
        ("a: " + "[" * 50 + "]" * 50, "nested deeper"),
        ("a: " + "[" * 50_000, "nest"),
        (BOMB, "counting aliases"),
        (CROWD, "limit of 20,000 feeds"),
        ("# café".encode("cp1252"), "save the file as UTF-8"),
    ],
    ids=lambda value: value[:12],
)
def test_limits_and_non_rules_are_refused(read, text, cause):
    assert cause in problems(read, text)


def test_a_venue_that_lacks_its_key_is_skipped_with_a_notice(read):
    book = read(RULES + f"      - {{type: pyth, symbol: {'ab' * 32}, api_key: '${{NONE:-}}'}}\n")
    assert len(book.subscriptions) == 1
    assert "needs `api_key`" in book.notices[0]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("peg: 1", "market: '${NO_SUCH_VAR}'", "NO_SUCH_VAR is not set"),
        ("symbol: USDTUSD", "symbol: USDTUSD, api_key:S3cret", "write `api_key: value`"),
        ("symbol: USDTUSD", "symbol: USDTUSD, api_key: $KEY", "is written ${NAME}"),
        ("127.0.0.1:1}", "h/${KEY}}", "not inside another"),
        ("127.0.0.1:1}", "a,http://b}", "several URLs"),
    ],
)
def test_near_misses_are_refused_without_showing_a_key(read, old, new, expected):
    message = problems(read, RULES.replace(old, new))
    assert expected in message and "S3cret" not in message and "\n" not in message


def test_dotenv_expands_variables_and_leftover_quotes_are_dropped(read, tmp_path, monkeypatch):
    (tmp_path / ".env").write_text("OTHER=${UNSET}\nPORT=4\nRPC=http://127.0.0.1:${PORT}\n")
    assert read(RULES).chains[0].settings.rpc == ["http://127.0.0.1:4"]
    monkeypatch.setenv("RPC", '"http://127.0.0.1:5"')
    assert read(RULES).chains[0].settings.rpc == ["http://127.0.0.1:5"]


def test_names_that_match_nothing_get_a_notice(read):
    ops = "receivers: {ops: {type: slack, url: 'http://h', subjects: ['IFA:*', 'ifa:*']}}"
    unchecked, unused, filtered = read(RULES.replace("  USDT/USD:\n", "  USDT-USD:\n"), ops).notices
    assert "no reference" in unchecked and "`USDT-USD`" in unused and "`IFA:*`" in filtered
