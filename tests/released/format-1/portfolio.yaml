# With report.json, which was saved from it, this must keep working in every later release. Never edit either.
name: Format 1
currency: EUR
data:
  - {file: ../../../sample_data/us_stocks.csv, kind: prices, currency: USD}
  - {file: ../../../sample_data/ecb_rates.csv, kind: fx, base: EUR}
  - {file: ../../../sample_data/synthetic_yields.csv, kind: yields, unit: percent}
curves:
  c: {tenors: [SYN_2Y, SYN_10Y], rates: par, compounding: semiannual}
as_of: 2022-06-30
window: 500
positions:
  - {asset: AAPL, quantity: 1000, book: A/One, tags: {desk: x}}
  - {asset: NEW, value: -50000, proxy: {asset: SP500, beta: 1.2}, book: A/Two}
  - {asset: GONE, value: 100}
  - {type: option, asset: KO, quantity: 500, right: put, strike: 60, expiry: 6m, volatility: 25%, book: B}
  - {type: bond, curve: c, quantity: 100000, coupon: 3%, maturity: 2030-05-15, book: B}
without_data: exclude
methods: [historical, {name: ewma, decay: 0.97, label: slow}]
confidence: 99%
group_by: desk
track_record: true
stress:
  - {name: Crash, shocks: {equity: -20%, c: 50bp}}
  - {name: Worst, worst_window: 250}
limits:
  - {book: A, measure: es, max: 20%}
