# A pension fund: stocks, bonds, a hedging overlay, foreign cash and its liabilities.
# The stocks and exchange rates are real. The SYN_ yields and volatility are synthetic.
name: Multi-asset pension fund
currency: USD
data:
  - {file: ../sample_data/us_stocks.csv, kind: prices, currency: USD}
  - {file: ../sample_data/ecb_rates.csv, kind: fx, base: EUR}
  - {file: ../sample_data/synthetic_yields.csv, kind: yields, unit: percent, currency: USD}
  - {file: ../sample_data/synthetic_volatility.csv, kind: volatilities, unit: percent}
curves:
  treasury: {tenors: [SYN_2Y, SYN_5Y, SYN_10Y, SYN_30Y], rates: par, compounding: semiannual}
value: 30000000   # percentages are of the assets, not of the surplus
positions:
  - {asset: MSFT, value: 5000000, book: Growth}
  - {asset: JNJ, value: 4000000, book: Growth}
  - {asset: XOM, value: 3000000, book: Growth}
  - {id: Euro deposit, type: cash, currency: EUR, quantity: 2000000, book: Growth}
  - {id: Index future, type: future, asset: SP500, quantity: -10, multiplier: 50, book: Overlay}
  - id: Index put
    type: option
    asset: SP500
    quantity: 15
    multiplier: 100
    right: put
    strike: 3500
    expiry: 2023-06-16
    volatility_series: SYN_VOL
    rate: 4%
    dividend_yield: 1.7%
    book: Overlay
  - {id: 4% 2042, type: bond, curve: treasury, quantity: 10000000, coupon: 4%, maturity: 2042-11-15, spread: 0, book: Matching}
  - {id: Bond fund, type: bond, asset: SYN_5Y, value: 5500000, duration: 4.5, convexity: 24, spread: 0, book: Matching}
  - id: Pensions
    type: cash-flows
    curve: treasury
    flows: {2y: -4e6, 5y: -6e6, 10y: -9e6, 20y: -9e6, 30y: -7e6}
    book: Matching
methods:
  - {name: historical, allocation: smoothed}
  - normal
  - {name: monte-carlo, distribution: t, paths: 50000}
confidence: 99%
window: 1000
track_record: true
stress:
  - {name: Equities -20%, shocks: {equity: -20%, volatility: +80%}}
  - {name: Curve -100 bp, shocks: {treasury: -100bp}}
  - {name: "Index -10%, spread", shocks: {SP500: -10%}, spread: true}
  - {name: March 2020, from: 2020-02-19, to: 2020-03-23}
  - {name: Worst year, worst_window: 250}
limits:
  - {measure: es, max: 4%}
  - {stress: Equities -20%, max: 2500000}
