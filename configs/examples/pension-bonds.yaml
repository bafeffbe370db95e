# Yannacopoulos, bonds by duration: VaR 111,811. The slide's last multiplication is off, at 112,260.
name: A pension scheme's bonds
currency: EUR
assumptions:
  factors: {yield: {kind: yield, volatility: 8bp}}
positions: [{id: bonds, type: bond, asset: yield, value: 5000000, duration: 3.8}]
methods: normal
confidence: 95%
horizon: 20
