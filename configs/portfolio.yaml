# A long-short book of US stocks. Run it with:  varcli report portfolio.yaml
# Only `data` and `positions` are required. Paths are relative to this file.
name: US long-short
currency: USD

# Adjusted closes of 20 US stocks and the S&P 500, from the skfolio package (BSD-3-Clause).
# Most downloads work as they are; `varcli check portfolio.yaml` shows how one was read.
data:
  - {file: ../sample_data/us_stocks.csv, kind: prices}   # or returns, log-returns, pnl, losses

# Size a position by value, by quantity, or by weight. A short is negative.
# Or read them from a broker's export:  positions: holdings.csv
positions:
  - {asset: AAPL, value: 1800000, book: Growth/Tech, tags: {sector: Technology}}
  - {asset: MSFT, quantity: 6000, book: Growth/Tech, tags: {sector: Technology}}
  - {asset: AMD, value: -500000, book: Growth/Tech, tags: {sector: Technology}}
  - {asset: LLY, value: 900000, book: Growth/Health, tags: {sector: Health}}
  - {asset: UNH, value: 1100000, book: Growth/Health, tags: {sector: Health}}
  - {asset: JPM, value: 1200000, book: Value, tags: {sector: Banks}}
  - {asset: BAC, value: -700000, book: Value, tags: {sector: Banks}}
  - {asset: XOM, value: 1000000, book: Value, tags: {sector: Energy}}
  - {asset: KO, value: 800000, book: Value, tags: {sector: Consumer}}
  - {asset: SP500, value: -2000000, book: Hedge, tags: {sector: Index}}

# The first method heads the report. `varcli methods` lists them all, with their options.
# For the best forecast of tomorrow's loss, put this first:  {name: auto, signals: true}
methods: [normal, historical, kernel, ewma, gpd]
confidence: [0.95, 0.99]
horizon: 1        # days
window: 1000      # the latest 1,000 days; leave it out to use all
track_record: true   # count each method's exceptions in the last 250 days
# as_of: 2020-03-16
# group_by: [sector]

# A breach makes varcli exit with 3. From 80% of a limit, or from `warn`, the report warns.
limits:
  - {measure: var, method: historical, confidence: 0.99, max: 5%}
  - {book: Growth, measure: es, method: historical, confidence: 0.99, max: 350000}
  - {position: AAPL, measure: var-contribution, method: normal, max: 60%, warn: 90%}
