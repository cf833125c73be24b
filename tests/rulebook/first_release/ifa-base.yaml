# yaml-language-server: $schema=rules.schema.json
# IFÁ Labs on Base, with the heartbeats and deviations that IFÁ publishes. Needs no key.
version: 1

chains:
  base:
    chain_id: 8453
    # The public endpoint is rate limited. List a second one to fail over.
    rpc: ["${BASE_RPC_URL:-https://mainnet.base.org}"]
    poll: 5s
    sequencer: 0xBCF85224fc0756B9Fa45aA7892530B47e10b6433

oracles:
  ifa:
    type: ifa
    chain: base
    address: 0xA9F17344689C2c2328F94464998db1d3e35B80dC
    min_balance: 0.005  # ETH. The relayer is found from the contracts.
    feeds:
      USDT/USD: &dollar
        heartbeat: 1h
        deviation: 0.1%
        peg: 1
        jump: 1%
        drift: 0.1%
      USDC/USD: *dollar
      ETH/USD: {heartbeat: 1h, deviation: 0.5%}

      # IFÁ prices these two from the currency, so the feed cannot show the token losing its peg.
      # The feed is compared with the official rate. DEPEG compares the token's own market with
      # the currency as crypto markets price it.
      CNGN/USD: &currency
        heartbeat: 2h
        deviation: 0.3%
        reference: NGN/USD
        margin: 4%
        token_reference: CNGN/USD
        peg: NGN/USD books
        depeg_warning: 3%
        depeg_critical: 6%
        jump: 3%
        drift: 0.2%
      BRZ/USD:
        <<: *currency
        reference: BRL/USD
        token_reference: BRZ/USD
        peg: BRL/USD books

      # IFÁ prices this one from CoinGecko alone. The reference is the same source, so it shows a
      # late relayer but not a wrong price. The peg shows both a wrong price and a depeg.
      ZARP/USD:
        heartbeat: 2h
        deviation: 0.3%
        margin: 1%
        peg: ZAR/USD books
        depeg_warning: 3%
        depeg_critical: 6%
        jump: 3%
        drift: 0.2%

references:
  # Live order books. They show a late update, a wrong price and a depeg.
  # To tell a stuck relayer from bad sources, add its own view. This has no vote:
  #   - {type: ifa, symbol: 0x6ca0cef6107263f3b09a51448617b659278cff744f0e702c24a2f88c91e65a0d}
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

  # Official rates, fixed once a working day. With a feed's wide `margin` they show a price that
  # is whole percents wrong, but not one that is merely late.
  NGN/USD:
    sources: [{type: frankfurter, symbol: USD/NGN, invert: true}]
  BRL/USD:
    sources: [{type: frankfurter, symbol: USD/BRL, invert: true}]

  # Each currency through its USDT books. They trade all week, but can stand percents from the
  # official rate, so they serve only as the tokens' pegs.
  NGN/USD books:
    min_sources: 1
    outlier: 2%
    sources:
      - {type: quidax, symbol: usdtngn, invert: true, multiply: USDT/USD, max_book_spread: 3%}
      - {type: luno, symbol: USDTNGN, invert: true, multiply: USDT/USD, max_book_spread: 3%}
  BRL/USD books:
    min_sources: 1
    sources:
      - {type: binance, symbol: USDTBRL, invert: true, multiply: USDT/USD}
      - {type: bitso, symbol: usd_brl, invert: true, max_book_spread: 2%}
  ZAR/USD books:
    sources:
      - {type: valr, symbol: USDTZAR, invert: true, multiply: USDT/USD}
      - {type: luno, symbol: USDTZAR, invert: true, multiply: USDT/USD}
      - {type: binance, symbol: USDTZAR, invert: true, multiply: USDT/USD}

  # The tokens' own thin markets. They show a lasting depeg, minutes to hours late. One request
  # every five minutes serves all three, which fits CoinGecko's free quota.
  CNGN/USD:
    max_age: 3h
    down_after: 6h
    sources: [{type: coingecko, symbol: compliant-naira, min_volume: 100}]
  ZARP/USD:
    max_age: 3h
    down_after: 6h
    sources: [{type: coingecko, symbol: zarp-stablecoin, min_volume: 100}]
  BRZ/USD:
    max_age: 3h
    down_after: 6h
    sources: [{type: coingecko, symbol: brz, min_volume: 100}]

# Alerts always go to stdout. To be paged, put the two values in .env and uncomment:
# receivers:
#   oncall: {type: pagerduty, routing_key: "${PAGERDUTY_KEY}", min_severity: critical}
#   ops: {type: slack, url: "${SLACK_WEBHOOK}"}
