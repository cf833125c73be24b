# yaml-language-server: $schema=rules.schema.json
# Any view function as a feed. This one reads a pair that IFÁ derives on Base. Needs no key.
version: 1

chains:
  base:
    chain_id: 8453
    # The public endpoint is rate limited. List a second one to fail over.
    rpc: ["${BASE_RPC_URL:-https://mainnet.base.org}"]
    scan: 16s  # so that one log query of Alchemy's free plan covers its blocks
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

      # Aave's own getter, which shows a wrong adapter even when every feed is right.
      # `init --from POOL` writes one for each reserve, with the feeds under it.
      # WETH/USD:
      #   address: 0x2Cc0Fc26eD4563A5ce5e8bdcfe1A2878676Ae156
      #   function: getAssetPrice(address)
      #   args: [0x4200000000000000000000000000000000000006]
      #   decimals: 8
      #   reference: ETH/USD
      #
      # docs/oracles.md has examples for DIA and Mento.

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
