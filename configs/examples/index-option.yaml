# Yannacopoulos, an option by its delta: VaR 87.16. The slide rounds on the way and prints 87.05.
name: An index option
assumptions:
  factors: {index: {price: 2500, volatility: 0.011968875}}   # 19% a year, over 252 days
positions: [{id: call, type: option, asset: index, quantity: 1, delta: 0.56}]
methods: normal
confidence: 95%
horizon: 10
