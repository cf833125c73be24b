# yaml-language-server: $schema=rules.schema.json
# Nile's FX forwards on Sepolia. Needs no key. Its addresses change with each deployment.
version: 1

chains:
  sepolia:
    chain_id: 11155111
    rpc: ["${SEPOLIA_RPC_URL:-https://ethereum-sepolia-rpc.publicnode.com}"]
    poll: 6s

oracles:
  nile:
    type: nile
    chain: sepolia
    address: 0x1f78995b606CCF768E0a532Be8A1AB6eDf3Cd4D5
    mode_controller: 0x2b7775De7a4696f05D875BDE8f983303A3d49582
    # relayers: [0x...]  # the publisher's account, for LOW_GAS
    # The cache event's types are unconfirmed. If `unknown_logs_total` grows only at weekends:
    # cache_events: [that topic]
    defaults:
      heartbeat: 60s
      market: fx
      cache_grace: 5m  # spot quotes are thin just after Sunday's open
      jump: 2%
      drift: 0.2%
      # The contract's limits cannot be read from it. These are its documented defaults.
      min_spacing: 10s
      max_move: 200bps
      max_prior_deviation: 50bps
      max_anchor_deviation: 150bps
    feeds:
      EUR/USD: {forward_rate: 250bps, divergence: 1%}
      # A daily fixing cannot foresee a 50 bps limit. With a live source, drop the last two keys.
      USD/JPY: {forward_rate: 400bps, margin: 3%, alerts: {SAFEGUARD: off}}

references:
  # Crypto exchanges' euro books: within a few basis points of the interbank rate.
  EUR/USD:
    min_sources: 1
    outlier: 0.25%
    sources:
      - {type: kraken, symbol: EURUSD, weight: 2}
      - {type: bitstamp, symbol: eurusd, max_book_spread: 0.2%}

  # No keyless venue has a usable yen book. This official rate is fixed once a working day, so it
  # shows only a price that is whole percents wrong.
  USD/JPY:
    sources: [{type: frankfurter, symbol: USD/JPY}]

# Alerts always go to stdout. To be paged, put the two values in .env and uncomment:
# receivers:
#   oncall: {type: pagerduty, routing_key: "${PAGERDUTY_KEY}", min_severity: critical}
#   ops: {type: slack, url: "${SLACK_WEBHOOK}"}
