# yaml-language-server: $schema=rules.schema.json
# Any view function as a feed. This one reads a pair that IFÁ derives on Base. Needs no key.
version: 1

chains:
  base:
    chain_id: 8453
    # The public endpoint is rate limited. List a second one to fail over.
    rpc: ["${BASE_RPC_URL:-https://mainnet.base.org}"]
    poll: 5s
    sequencer: 0xBCF85224fc0756B9Fa45aA7892530B47e10b6433

oracles:
  derived:
    type: call
    chain: base
    feeds:
      ETH/USDC:
        address: 0xA9F17344689C2c2328F94464998db1d3e35B80dC
        function: getPairbyId(bytes32,bytes32,uint8)
        args:
          - 0x8c3fb07cab369fe230ca4e45d095f796c4c1a30131f1799766d4fec5ee1325c0
          - 0xf989296bde68043d307a2bc0e59de3445defc5f292eb390b80d78162c8a6b13d
          - 0
        # It returns (decimal, lastUpdateTime, derivedPrice); the time is the older leg's.
        timestamp: 1
        price: 2
        decimals: 30
        heartbeat: 1h
        deviation: 0.6%  # both legs' bands

      # API3:
      # ETH/USD: {address: 0x..., function: "read()", timestamp: 1, decimals: 18, heartbeat: 24h}
      #
      # RedStone's push feeds:
      # ETH/USD: {address: 0x..., function: "latestRoundData()", price: 1, timestamp: 3,
      #           decimals: 8, heartbeat: 24h}
      #
      # A lending market's own getter, which shows a wrong adapter even when every feed is right:
      # ETH/USD: {address: 0x..., function: "getAssetPrice(address)", args: [0x...], decimals: 8,
      #           status_function: "status()", fallback_status: [1, 2]}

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
  ETH/USDC:
    sources: [{type: reference, reference: ETH/USD, divide: USDC/USD}]

# Alerts always go to stdout. To be paged, put the two values in .env and uncomment:
# receivers:
#   oncall: {type: pagerduty, routing_key: "${PAGERDUTY_KEY}", min_severity: critical}
#   ops: {type: slack, url: "${SLACK_WEBHOOK}"}
