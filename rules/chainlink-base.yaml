# yaml-language-server: $schema=rules.schema.json
# Chainlink on Base. Needs no key.
# Heartbeats and deviations are from Chainlink's directory of November 2025. They change:
# `oracle-watchdog init --directory` reads the current ones.
version: 1

chains:
  base:
    chain_id: 8453
    # The public endpoint is rate limited. List a second one to fail over.
    rpc: ["${BASE_RPC_URL:-https://mainnet.base.org}"]
    scan: 16s  # so that one log query of Alchemy's free plan covers its blocks
    sequencer: 0xBCF85224fc0756B9Fa45aA7892530B47e10b6433

oracles:
  chainlink-base:
    type: chainlink
    chain: base
    feeds:
      # The long-standing proxy, which the directory now lists as the secondary (SVR) proxy of
      # 0x50015f8b17fb2C290Dde41fDc246ed0dcEE93a8b. Watch the one that your protocol reads.
      ETH/USD:
        address: 0x71041dddad3595F9CEd3DcCFBe3D1F4b0a16Bb70
        heartbeat: 20m
        deviation: 0.15%
      USDC/USD:
        address: 0x7e860098F58bBFC8648a4311b374B1D669a2bc6B
        heartbeat: 24h
        deviation: 0.3%
        peg: 1
        jump: 1%
        drift: 0.1%
      USDT/USD:
        address: 0xf19d560eB8d2ADf07BD6D13ed03e1D11215721F9
        heartbeat: 24h
        deviation: 0.3%
        peg: 1
        jump: 1%
        drift: 0.1%
      DAI/USD:
        address: 0x591e79239a7d679378eC8c847e5038150364C78F
        heartbeat: 24h
        deviation: 0.3%
        peg: 1
        jump: 1%
        drift: 0.1%
      EUR/USD:
        address: 0xc91D87E81faB8f93699ECf7Ee9B44D11e1D53F0F
        heartbeat: 1h
        deviation: 0.1%
        margin: 0.1%
        market: chainlink-fx
      BRL/USD:
        address: 0x0b0E64c05083FdF9ED7C5D3d8262c4216eFc9394
        heartbeat: 1h
        deviation: 0.1%
        margin: 4%
        market: chainlink-fx
      NGN/USD:
        address: 0xdfbb5Cbc88E382de007bfe6CE99C388176ED80aD
        heartbeat: 1h
        deviation: 0.5%
        margin: 4%
        market: chainlink-fx
      ZAR/USD:
        address: 0x2ecc8A8B370fC6a217166b2782a35339bEBEe98B
        heartbeat: 1h
        deviation: 0.1%
        margin: 4%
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
  # DAI's order books are thin, so one counts only where an aggregator agrees with it.
  DAI/USD:
    sources:
      - {type: kraken, symbol: DAIUSD, max_book_spread: 0.5%}
      - {type: coingecko, symbol: dai}
      - {type: defillama, symbol: "coingecko:dai"}
  # Crypto exchanges' euro books: within a few basis points of the interbank rate.
  EUR/USD:
    min_sources: 1
    outlier: 0.25%
    sources:
      - {type: kraken, symbol: EURUSD, weight: 2}
      - {type: bitstamp, symbol: eurusd, max_book_spread: 0.2%}

  # Official rates, fixed once a working day. With a feed's wide `margin` they show a price that
  # is whole percents wrong, but not one that is merely late.
  BRL/USD:
    sources: [{type: frankfurter, symbol: USD/BRL, invert: true}]
  NGN/USD:
    sources: [{type: frankfurter, symbol: USD/NGN, invert: true}]
  ZAR/USD:
    sources: [{type: frankfurter, symbol: USD/ZAR, invert: true}]

# Alerts always go to stdout. To be paged, put the two values in .env and uncomment:
# receivers:
#   oncall: {type: pagerduty, routing_key: "${PAGERDUTY_KEY}", min_severity: critical}
#   ops: {type: slack, url: "${SLACK_WEBHOOK}"}
