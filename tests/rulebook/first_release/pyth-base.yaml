# yaml-language-server: $schema=rules.schema.json
# Pyth on Base. Needs no key. Pyth is a pull oracle, so only feeds that someone pushes have a
# heartbeat. These two are on Pyth's own push list.
version: 1

chains:
  base:
    chain_id: 8453
    # The public endpoint is rate limited. List a second one to fail over.
    rpc: ["${BASE_RPC_URL:-https://mainnet.base.org}"]
    poll: 5s
    sequencer: 0xBCF85224fc0756B9Fa45aA7892530B47e10b6433

oracles:
  pyth-base:
    type: pyth
    chain: base
    address: 0x8250f4aF4B972684F7b336503E2D6dFeDeB1487a
    # relayers: [0x...]  # your own pusher, for LOW_GAS
    defaults: {heartbeat: 1h, deviation: 1%}
    feeds:
      ETH/USD:
        id: 0xff61491a931112ddf1bd8147cd1b641375f79f5825126d665480874634fd0ace
      USDC/USD:
        id: 0xeaa020c61cc479712813461ce153894a96a6c00b21ed0cfc2798d1f9a9e9c94a
        peg: 1
        max_confidence: 0.5%
        jump: 1.5%
        drift: 0.1%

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

# Alerts always go to stdout. To be paged, put the two values in .env and uncomment:
# receivers:
#   oncall: {type: pagerduty, routing_key: "${PAGERDUTY_KEY}", min_severity: critical}
#   ops: {type: slack, url: "${SLACK_WEBHOOK}"}
