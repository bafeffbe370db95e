# Roncalli (2014), Table 2.1, as shown in the CQF slides. At 99%: VaR 28.74 and ES 33.44.
name: Roncalli's three stocks
assumptions:
  factors:
    A: {price: 244, mean: 50bp, volatility: 2%}
    B: {price: 135, mean: 30bp, volatility: 3%}
    C: {price: 315, mean: 20bp, volatility: 1%}
  correlation: [[1], [0.5, 1], [0.25, 0.6, 1]]
positions:
  - {asset: A, quantity: 2}
  - {asset: B, quantity: 1}
  - {asset: C, quantity: 1}
confidence: [90%, 95%, 99%, 99.5%]
