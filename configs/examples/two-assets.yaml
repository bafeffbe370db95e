# Yannacopoulos, two correlated assets: VaR 12,824. The slide's 10,000 for A is a misprint of 100,000.
name: Two assets over fifteen days
assumptions:
  factors:
    A: {volatility: 0.7%}
    B: {volatility: 0.2%}
  correlation: 0.8
positions:
  - {asset: A, value: 100000}
  - {asset: B, value: 400000}
methods: normal
confidence: 99%
horizon: 15
