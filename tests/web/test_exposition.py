from hypothesis import example, given
from hypothesis import strategies as st
from prometheus_client import CollectorRegistry, Gauge, generate_latest

from oracle_watchdog.web.exposition import Spec, exposition


@given(st.text(), st.floats())
@example('a"b\\n\n', float("inf"))
def test_it_writes_what_prometheus_client_writes(label, value):
    registry = CollectorRegistry()
    Gauge("oracle_watchdog_x", "Help.", ["feed"], registry=registry).labels(label).set(value)
    ours = exposition([(Spec("x", ("feed",), "Help.", None), [(label, value), ("gone", None)])])
    assert ours.startswith(generate_latest(registry))
    assert b'"gone"' not in ours or label == "gone"
