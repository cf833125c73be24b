# yaml-language-server: $schema=rules.schema.json
# Chainlink on Ethereum. Needs no key.
# Heartbeats and deviations are from Chainlink's directory of November 2025. They change:
# `oracle-watchdog init --directory` reads the current ones.
version: 1

chains:
  ethereum:
    chain_id: 1
    rpc: ["${ETHEREUM_RPC_URL:-https://ethereum-rpc.publicnode.com}"]
    poll: 12s

oracles:
  chainlink-ethereum:
    type: chainlink
    chain: ethereum
    feeds:
      ETH/USD:
        address: 0x5f4eC3Df9cbd43714FE2740f5E3616155c5b8419
        heartbeat: 1h
        deviation: 0.5%
      USDC/USD:
        address: 0x8fFfFfd4AfB6115b954Bd326cbe7B4BA576818f6
        heartbeat: 23h
        deviation: 0.25%
        peg: 1
        jump: 1%
        drift: 0.1%
      USDT/USD:
        address: 0x3E7d1eAB13ad0104d2750B8863b489D65364e32D
        heartbeat: 24h
        deviation: 0.25%
        peg: 1
        jump: 1%
        drift: 0.1%
      DAI/USD:
        address: 0xAed0c38402a5d19df6E4c03F4E2DceD6e29c1ee9
        heartbeat: 1h
        deviation: 0.25%
        peg: 1
        jump: 1%
        drift: 0.1%
      EUR/USD:
        address: 0xb49f677943BC038e9857d61E7d053CaA2C1734C1
        heartbeat: 24h
        deviation: 0.15%
        margin: 0.1%
        market: chainlink-fx

markets:
  chainlink-fx: "America/New_York;O,O,O,O,0000-1700,C,1800-2400;1224/0000-1700,1225/C,1231/0000-1700,0101/C"

references:
  # Live order books. They show a late update, a wrong price and a depeg.
  USDT/USD:
    sources:
      - {type: kraken, symbol: USDTUSD}
      - {type: coinbase, symbol: USDT-USD}
      - {type: bitstamp, symbol: usdtusd}
  USDC/USD:
    sources:
      - {type: kraken, symbol: USDCUSD}
      - {type: bitstamp, symbol: usdcusd}
      - {type: okx, symbol: USDC-USDT, multiply: USDT/USD}
  ETH/USD:
    sources:
      - {type: kraken, symbol: ETHUSD}
      - {type: coinbase, symbol: ETH-USD}
      - {type: bitstamp, symbol: ethusd}
  # Few exchanges list DAI against the dollar, so one quote is accepted.
  DAI/USD:
    min_sources: 1
    sources:
      - {type: kraken, symbol: DAIUSD, weight: 2, max_book_spread: 0.5%}
      - {type: defillama, symbol: "coingecko:dai"}
  # Crypto exchanges' euro books: within a few basis points of the interbank rate.
  EUR/USD:
    min_sources: 1
    outlier: 0.25%
    sources:
      - {type: kraken, symbol: EURUSD, weight: 2}
      - {type: bitstamp, symbol: eurusd, max_book_spread: 0.2%}

# Alerts always go to stdout. To be paged, put the two values in .env and uncomment:
# receivers:
#   oncall: {type: pagerduty, routing_key: "${PAGERDUTY_KEY}", min_severity: critical}
#   ops: {type: slack, url: "${SLACK_WEBHOOK}"}
