"""The agent itself, and what it depends on."""

from .board import dashboard
from .panels import graph, stat, states, watching
from .queries import MOST_SHOWN, RATE, faults, while_read

# fmt: off
_UP = {"failing": "red", "up": "green"}
_RELAYER = "{{oracle}} {{address}}"

_AGENT = [
    watching((8, 4)),
    states("Last reload", (4, 4), {"reload": "min(@config_last_reload_successful)"},
           {"FAILED": "red", "ok": "green"}),
    stat("Host's clock against the chain", (12, 4), "s",
         {"{{chain}}": "max by (chain) (abs(@chain_clock_skew_seconds<chains>))"},
         {None: "green", 1: "orange"},
         "0 within a minute. Beyond that, the host's clock is wrong or the node lags."),
]

_CHAINS = [
    states("RPC endpoints", (12, 5),
           {"{{chain}} {{endpoint}}": "sort(min by (chain, endpoint) (@rpc_up<chains>))"}, _UP),
    states("Log scans", (6, 5),
           {"{{chain}}": "min by (chain) (@chain_events_up<chains> * @chain_up)"}, _UP),
    stat("Head age", (6, 5), "s",
         {"{{chain}}": "time() - min by (chain) (@chain_head_timestamp_seconds<chains>)"},
         {None: "green", 60: "orange", 120: "red"}),
    graph("RPC requests", (12, 8), "reqps", {
        "{{chain}} {{method}}": f"sum by (chain, method) (rate(@rpc_requests_total<chains>{RATE}))",
        "{{chain}} errors": f"sum by (chain) (rate(@rpc_errors_total<chains>{RATE}))",
    }, colours={"errors": "red"}),
    graph("Cycle time", (12, 8), "s",
          {"{{chain}}": "max by (chain) (@poll_duration_seconds<chains>)"}, min=0),
]

_REFERENCES = [
    states(f"Sources without a quote (up to {MOST_SHOWN})", (12, 8),
           {"{{reference}} {{source}}":
            faults("1 - min by (reference, source) (@source_up) > 0", "min(@source_up)")},
           {"None": "green", "no quote": "red"}, noValue="No data"),
    graph("Venue requests", (12, 8), "reqps",
          {"{{venue}} {{outcome}}": f"sum by (venue, outcome) (rate(@venue_requests_total{RATE}))"},
          colours={" ok": "green", "throttled": "orange", "failed": "red"}),
]

_DELIVERY = [
    graph("Deliveries", (12, 8), "none",
          {"{{receiver}} {{outcome}}":
           f"sum by (receiver, outcome) (increase(@deliveries_total{RATE}))"},
          colours={"sent": "green", "retried": "orange", "refused": "red"}),
    graph("Oldest unsent message", (12, 8), "s",
          {"{{receiver}}": "max by (receiver) (@outbox_age_seconds)"},
          {None: "transparent", 300: "red"}, min=0),
]

_RELAYERS = [
    stat("Relayer runway", (12, 8), "s",
         {_RELAYER:
          f"sort(min by (oracle, address) ({while_read('@relayer_runway_seconds<oracles>')}))"},
         {None: "red", 2 * 3600: "orange", 24 * 3600: "green"}, noValue="No spending seen"),
    graph("Relayer balance", (12, 8), "none",
          {_RELAYER: "min by (oracle, address) (@relayer_balance<oracles>)"},
          about="In the chain's native coin.", decimals=6),
    graph("Relayer transactions an hour", (12, 8), "short",
          {"{{oracle}} {{outcome}}":
           f"3600 * sum by (oracle, outcome) (rate(@relayer_transactions_total<oracles>{RATE}))"
           " > 0"},
          about="By outcome. A relayer that sends nothing has no line.", min=0,
          colours={"updated": "green", "skipped": "orange", "reverted": "red", " un": "blue"}),
    graph("Cost of an update", (6, 8), "none",
          {"{{oracle}}": "max by (oracle) (@relayer_update_cost<oracles>)"},
          about="In the chain's native coin.", decimals=6, min=0),
    graph("Relayer nonce", (6, 8), "none",
          {_RELAYER: "max by (oracle, address) (@relayer_nonce<oracles>)"},
          about="It is flat while the relayer is silent or stuck.", decimals=0),
]
# fmt: on

HEALTH = dashboard(
    "health", "Health", True, "", [*_AGENT, *_CHAINS, *_REFERENCES, *_DELIVERY, *_RELAYERS]
)
