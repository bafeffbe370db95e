# Section 5 of Gouriéroux, Laurent and Scaillet (2000), on two US stocks in place of Thomson-CSF and L'Oréal:
# 546 daily returns, equal amounts, and 99% VaR.
#   varcli sensitivity two-stocks.yaml -o figures.html    their figures 1 to 6
#   varcli optimize two-stocks.yaml                       the VaR-efficient portfolio
name: An industrial and a consumer stock
currency: USD
data: ../../sample_data/us_stocks.csv
as_of: 2016-12-30
window: 546
value: 1000000
positions:
  - {asset: GE, weight: 0.5}
  - {asset: PG, weight: 0.5}
methods: [kernel, normal, historical]
confidence: 99%
optimize: {objective: max-return, measure: var, limit: 2%, long_only: false, fully_invested: false}
