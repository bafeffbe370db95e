# Yannacopoulos, a ladder of liabilities under parallel shifts. The curve is the slides'; they give no amounts
# and no size of shift, so 1,000,000 a year and 10 bp are this example's own.
name: A liability ladder
currency: EUR
assumptions:
  factors:
    1Y: {kind: yield, level: 5.00%, volatility: 10bp}
    2Y: {kind: yield, level: 5.69%, volatility: 10bp}
    3Y: {kind: yield, level: 6.09%, volatility: 10bp}
    4Y: {kind: yield, level: 6.38%, volatility: 10bp}
    5Y: {kind: yield, level: 6.61%, volatility: 10bp}
    6Y: {kind: yield, level: 6.79%, volatility: 10bp}
    7Y: {kind: yield, level: 6.94%, volatility: 10bp}
    8Y: {kind: yield, level: 7.07%, volatility: 10bp}
    9Y: {kind: yield, level: 7.19%, volatility: 10bp}
    10Y: {kind: yield, level: 7.30%, volatility: 10bp}
  correlation: 1   # every shift is parallel
curves:
  zero: {tenors: [1Y, 2Y, 3Y, 4Y, 5Y, 6Y, 7Y, 8Y, 9Y, 10Y], compounding: annual}
positions:
  - id: pensions
    type: cash-flows
    curve: zero
    flows: {1y: -1e6, 2y: -1e6, 3y: -1e6, 4y: -1e6, 5y: -1e6, 6y: -1e6, 7y: -1e6, 8y: -1e6, 9y: -1e6, 10y: -1e6}
time_decay: false   # as in the slides, only the curve moves
methods: [monte-carlo, normal]
stress:
  - {name: Rates fall 100 bp, shocks: {zero: -100bp}}
