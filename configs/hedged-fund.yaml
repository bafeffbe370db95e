# A euro fund of US shares and credit, which hedges its currency, its duration and a crash.
# The shares and exchange rates are real. The SYN_ yields, spreads and volatility are synthetic.
name: Hedged multi-asset fund
currency: EUR
data:
  - {file: ../sample_data/us_stocks.csv, currency: USD}
  - {file: ../sample_data/ecb_rates.csv, kind: fx, base: EUR}
  - {file: ../sample_data/synthetic_yields.csv, kind: yields, unit: percent, currency: USD}
  - {file: ../sample_data/synthetic_euro_yields.csv, kind: yields, unit: percent, currency: EUR}
  - {file: ../sample_data/synthetic_spreads.csv, kind: spreads, unit: percent}
  - {file: ../sample_data/synthetic_volatility.csv, kind: volatilities, unit: percent}
curves:
  dollar: {tenors: [SYN_2Y, SYN_5Y, SYN_10Y, SYN_30Y], rates: par, currency: USD}
  euro: {tenors: [SYN_EUR_2Y, SYN_EUR_10Y], compounding: continuous, currency: EUR}
positions:
  - {asset: MSFT, quantity: 30000, book: Shares}
  - {asset: JNJ, quantity: 30000, book: Shares}
  - {asset: XOM, quantity: 40000, book: Shares}
  - id: MSFT put
    type: option
    asset: MSFT
    quantity: 200
    multiplier: 100
    right: put
    exercise: american
    strike: 220
    expiry: 2023-06-16
    price: 14.5
    volatility_series: SYN_VOL
    rate: 4.5%
    book: Shares
  - {id: IG 2032, type: bond, curve: dollar, quantity: 15m, coupon: 4.5%, maturity: 2032-05-15, price: 99, spread_series: SYN_IG, book: Credit}
  - {id: HY 2028, type: bond, curve: dollar, quantity: 8m, coupon: 6.5%, maturity: 2028-09-30, price: 94, spread_series: SYN_HY, book: Credit}
  - id: Payer swap
    type: swap
    curve: dollar
    quantity: 15m
    fixed: pay
    rate: 2.9%
    start: 2022-03-15
    maturity: 2032-03-15
    frequency: 2
    day_count: 30/360
    float_frequency: 4
    float_day_count: act/360
    fixing: 3.1%
    book: Credit
  - {id: Dollar hedge, type: fx-forward, buy: EUR, buy_amount: 33m, sell: USD, sell_amount: 35.3m, maturity: 2023-03-31, book: Currency}
  - {id: Cash, type: cash, value: 3m, book: Currency}
methods: [historical, {name: monte-carlo, distribution: t, paths: 20000}]
confidence: 99%
window: 1000
stress:
  - {name: Risk off, shocks: {equity: -25%, volatility: +80%, credit: +250bp, rates: -75bp, USD: +5%}}
  - {name: March 2020, from: 2020-02-19, to: 2020-03-23}
limits:
  - {max: 3%}
  - {stress: Risk off, max: 20%}
