# A euro UCITS fund of US shares, under the VaR approach. docs/funds.md walks through it.
# The holdings are invented. The prices and exchange rates are real.
name: Example UCITS fund
currency: EUR
data:
  - {file: ../sample_data/us_stocks.csv, currency: USD}
  - {file: ../sample_data/ecb_rates.csv, kind: fx, base: EUR}
positions: ucits-fund-holdings.csv   # all that the fund holds, cash too, so that they add up to net assets
# max_data_age: 0                    # in daily use: a failed download is an error, and not yesterday's figure again

methods: [historical]
confidence: 99%
window: 500
horizon_rule: sqrt                   # how one day becomes the rule's 20

benchmark: {asset: SP500}            # the reference portfolio
rules: [ucits-relative]              # or ucits-absolute, which needs no benchmark
limits:
  - {name: House limit, max: 3.5%}   # one-day VaR, as a share of net assets
