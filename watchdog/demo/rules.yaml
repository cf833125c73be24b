# The demo's rules. Its waits are seconds where real ones are minutes or hours.
defaults: {heartbeat: 8s, deviation: 0.3%, delay_hold: 3s, clear_after: 3s}

chains:
  local: {chain_id: 31337, rpc: "${RPC}", poll: 500ms}

oracles:
  ifa:
    type: ifa
    chain: local
    address: "${IFA}"
    runway_sample: 5s
    relayer_poll: 2s
    feeds:
      USDT/USD: {peg: 1}
      USDC/USD: {peg: 1}
      CNGN/USD: {reference: NGN/USD, peg: NGN/USD}
  chainlink:
    type: chainlink
    chain: local
    feeds:
      ETH/USD: {address: "${ETH}", heartbeat: 1h, deviation: 0.5%}
  nile:
    type: nile
    chain: local
    address: "${NILE}"
    mode_controller: "${NILE}"
    feeds:
      EUR/USD: {heartbeat: 60s, market: never-closed, min_spacing: 0s}

markets:
  never-closed: "UTC;O,O,O,O,O,O,O"

references:
  USDT/USD: &quick
    poll: 1s
    flash: 0s
    outlier: 3%
    sources:
      - {type: coinbase, symbol: USDT-USD, base_url: "${SERVICES}"}
      - {type: kraken, symbol: USDTUSD, base_url: "${SERVICES}"}
  USDC/USD:
    <<: *quick
    sources: [{type: kraken, symbol: USDCUSD, base_url: "${SERVICES}"}]
  NGN/USD:
    <<: *quick
    sources: [{type: coinbase, symbol: NGN-USD, base_url: "${SERVICES}"}]
  ETH/USD:
    <<: *quick
    sources:
      - {type: coinbase, symbol: ETH-USD, base_url: "${SERVICES}"}
      - {type: kraken, symbol: ETHUSD, base_url: "${SERVICES}"}
  EUR/USD:
    <<: *quick
    sources: [{type: kraken, symbol: EURUSD, base_url: "${SERVICES}"}]

receivers:
  ops: {type: slack, url: "${SERVICES}/slack"}
  oncall:
    type: pagerduty
    url: "${SERVICES}/pagerduty"
    routing_key: "00000000000000000000000000000000"
    min_severity: critical
